{% from 'files/forms.sql' import entry, is_present, parse, unit %}
{% set forms = ['integer', 'plain', 'point', 'comma', 'whole_point', 'whole_comma', 'boolean', 'date', 'timestamp', 'zoned', 'dmy', 'mdy', 'ymd'] %}
-- For each of the cells, how many of its values have each form.
-- Unless it looks closely, which is slow, it finds only plain numbers, booleans and ISO times.
-- A code is digits that a number would not keep: 007, a phone number, or more than a BIGINT holds.
-- A triple is numbers between dots or dashes, as a version or an address is, and some dates are.
WITH entries AS (
    SELECT place, cell, count(*) AS n
    FROM (
        SELECT unnest({{ cells | map(attribute='place') | list }}) AS place,
               unnest([{{ cells | map(attribute='place') | each('c{}') }}]) AS cell
        FROM {{ text }}
    )
    GROUP BY place, cell
),
cleaned AS (
    SELECT *, CASE WHEN place IN {{ cells | selectattr('is_verbatim') | map(attribute='place') | list + [-1] }} THEN {{ entry('cell', None) }} ELSE {{ entry('cell', na_values) }} END AS entry
    FROM entries
),
present AS (
    SELECT *, CASE WHEN {{ is_present('entry', missing) }} THEN entry END AS v FROM cleaned
),
simple AS (
    SELECT *, {{ parse('integer', 'v') }} IS NOT NULL AS is_integer, {{ parse('plain', 'v') }} IS NOT NULL AS is_plain,
           regexp_full_match(v, '-?\d+\.\d+([eE][+-]?\d+)?') AS is_fraction
    FROM present
),
parsed AS (
    SELECT *, {{ "CASE WHEN is_plain THEN '' ELSE %s END" % unit('v') if closely else "''" }} AS unit
{% for form in forms[2:6] %}
         , CASE WHEN is_integer THEN TRUE
                WHEN is_fraction THEN {{ "regexp_full_match(v, '-?[1-9]\\d{0,2}\\.\\d{3}')" if 'comma' in form else form == 'point' }}
                ELSE {{ parse(form, 'v') ~ ' IS NOT NULL' if closely else 'FALSE' }} END AS is_{{ form }}
{% endfor %}
{% for form in forms[6:] %}
         , CASE WHEN is_plain THEN FALSE
                ELSE {{ parse(form, 'v') ~ ' IS NOT NULL' if closely or form in forms[6:9] else 'FALSE' }} END AS is_{{ form }}
{% endfor %}
    FROM simple
)
SELECT place, {
    'rows': sum(n),
    'cells': coalesce(sum(n) FILTER (cell IS NOT NULL), 0),
    'lengths': count(DISTINCT length(cell)),
    'filled': coalesce(sum(n) FILTER (entry IS NOT NULL), 0),
    'present': coalesce(sum(n) FILTER (v IS NOT NULL), 0),
{% for form in forms %}
    '{{ form }}': coalesce(sum(n) FILTER (is_{{ form }}), 0),
{% endfor %}
    'either': coalesce(sum(n) FILTER (is_point OR is_comma), 0),
    'words': coalesce(sum(n) FILTER (NOT is_plain AND regexp_full_match(v, '[^\d-]*')), 0),
    'marked': coalesce(sum(n) FILTER (regexp_matches(v, '[.,]')), 0),
    'timed': coalesce(sum(n) FILTER (contains(v, ':')), 0),
    'code': coalesce(sum(n) FILTER ({{ closely }} AND NOT is_integer AND regexp_full_match(v, '0\d+|\+\d{5,}|\+\d{1,3}( \d{3}){3,}|-?\d{19,}')), 0),
    'address': coalesce(sum(n) FILTER ({{ closely }} AND regexp_full_match(v, '(1?\d?\d|2[0-5]\d)(\.(1?\d?\d|2[0-5]\d)){3}')), 0),
    'triple': coalesce(sum(n) FILTER ({{ closely }} AND NOT is_comma AND regexp_full_match(v, '\d+[.-]\d+[.-]\d\d?')), 0),
    'padded': coalesce(sum(n) FILTER ({{ closely }} AND regexp_full_match(v, '\d\d[.-]\d\d[.-]\d\d')), 0),
    'firsts': count(DISTINCT left(v, 2)) FILTER (is_ymd),
    'lasts': count(DISTINCT substr(v, 7, 2)) FILTER (is_ymd),
    'far': min(v) FILTER ((is_dmy OR is_mdy) AND regexp_matches(v, '^\w+\W\w+\W(4\d|5\d|6[0-8])( |$)')),
    'units': list_sort(list(DISTINCT unit) FILTER ((is_point OR is_comma) AND unit <> '')),
    'unitless': coalesce(sum(n) FILTER ({{ closely }} AND (is_point OR is_comma) AND unit = '' AND regexp_matches(v, '[1-9]')), 0),
    'example': coalesce(max(v) FILTER (NOT is_integer), max(v)),
    'stray': min(v) FILTER (NOT (is_point OR is_comma))
}
FROM parsed
GROUP BY place
