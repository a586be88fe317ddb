{% from 'files/forms.sql' import entry, is_listed, is_padded, is_present, parse, unit %}

-- name: with_gaps
SELECT *
{% if columns %}
    REPLACE (
{% for column in columns %}
{% set value = column.name | name %}
        CASE WHEN NOT {{ is_listed(sql.as_text(value), words) }} THEN {{ value }} END AS {{ value }}{{ ',' if not loop.last }}
{% endfor %}
    )
{% endif %}
FROM ({{ rows }})

-- name: count_forms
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

-- name: typed
{# For common forms: a plain cast q, and when the cell c needs more care than that. #}
{% set casts = {
    'integer': ('BIGINT', 'CAST(q{} AS VARCHAR) IS DISTINCT FROM c{}'),
    'plain': ('DOUBLE', '(q{} IS NULL) <> (c{} IS NULL)'),
    'date': ('DATE', 'q{} IS NULL OR strlen(c{}) <> 10'),
    'timestamp': ('TIMESTAMP', 'q{} IS NULL OR strlen(c{}) NOT IN (16, 19, 23, 26)'),
    'zoned': ('TIMESTAMPTZ', "q{} IS NULL OR NOT (ends_with(c{}, 'Z') OR contains(c{}, '+'))"),
} %}
{% set read = cells | selectattr('place', 'in', readings) | rejectattr('place', 'in', floats) | list %}
{% macro entry_of(cell) %}{{ entry('c%d' % cell.place, None if cell.is_verbatim else na_values) }}{% endmacro %}
-- Each cell as a value v, and as s where the file may spell that otherwise.
-- The floats are cells that the reader has parsed already.
-- A row's fault is the place of a cell that its reading does not suit, or -1 if it may be no data.
WITH cast_plainly AS (
    SELECT *
{% for cell in read if readings[cell.place].form in casts %}
         , TRY_CAST(c{{ cell.place }} AS {{ casts[readings[cell.place].form][0] }}) AS q{{ cell.place }}
{% endfor %}
    FROM {{ text }}
),
checked AS (
    SELECT *
{% for cell in read %}
{% set form = readings[cell.place].form %}
{% if na_values or (form and form not in casts) %}
         , TRUE AS care{{ cell.place }}
{% elif form %}
         , {{ [cell.place] | each(casts[form][1]) }} AS care{{ cell.place }}
{% else %}
         , {{ is_padded('c%d' % cell.place, only_spaces=odd and cell.place in spelt) }} AS care{{ cell.place }}
{% endif %}
{% endfor %}
    FROM cast_plainly
),
parsed AS (
    SELECT *
{% for cell in cells %}
{% set reading, c, t = readings.get(cell.place), 'c%d' % cell.place, entry_of(cell) %}
{% if cell.place in floats and reading.form == 'integer' %}
         , TRY_CAST({{ c }} AS BIGINT)
{% elif not reading or cell.place in floats or (cell.is_quoted and not reading.form and not na_values) %}
         , {{ c }}
{% elif reading.form %}
         , CASE WHEN care{{ cell.place }} THEN {{ 'CAST(%s AS %s)' % (parse(reading.form, t), reading.type) if reading.type else parse(reading.form, t) }}{{ ' ELSE q%d' % cell.place if reading.form in casts }} END
{% else %}
         , CASE WHEN care{{ cell.place }} THEN {{ t }} ELSE {{ c }} END
{% endif %}
           AS v{{ cell.place }}
{% endfor %}
    FROM checked
)
SELECT {{ cells | map(attribute='place') | each('v{}') }},
{% for place in spelt %}
{% set form = readings[place].form %}
{% if form == 'zoned' or (odd and form not in (None, 'integer')) %}
    c{{ place }} AS s{{ place }},
{% elif form in (None, 'integer') %}
    CASE WHEN care{{ place }} THEN nullif(c{{ place }}, CAST(v{{ place }} AS VARCHAR)) END AS s{{ place }},
{% else %}
    nullif(c{{ place }}, CAST(v{{ place }} AS VARCHAR)) AS s{{ place }},
{% endif %}
{% endfor %}
    CASE WHEN FALSE THEN 0
{% for place in floats if readings[place].form == 'integer' %}
         WHEN v{{ place }} <> c{{ place }} OR abs(c{{ place }}) > 9e15 THEN {{ place }}
{% endfor %}
{% for cell in read if cell.place not in settled or odd %}
{% set reading, t, v = readings[cell.place], entry_of(cell), 'v%d' % cell.place %}
{% macro is_odd(text) %}{{ text }} = {{ sql.text(cell.shown) }} OR regexp_matches({{ text }}, {{ sql.text(odd) }}){% endmacro %}
{% if reading.form %}
         WHEN CASE WHEN care{{ cell.place }} THEN CASE WHEN {{ v }} IS NULL THEN {{ t ~ ' IS NOT NULL' if cell.is_verbatim else is_present(t, missing) }}
{% if reading.type == 'DATE' %}
                   ELSE contains(c{{ cell.place }}, ':')
{% elif reading.unit is not none %}
                   ELSE {{ unit(t) }} <> {{ sql.text(reading.unit) }} AND ({{ unit(t) }} <> ''{{ ' OR %s <> 0' % v if reading.unit == '%' }})
{% endif %}
              END END THEN {{ 'CASE WHEN %s THEN -1 ELSE %d END' % (is_odd(t), cell.place) if odd and cell.place < 4 else cell.place }}
{% elif odd and cell.place < 2 %}
         WHEN CASE WHEN {{ 'c0 IS NULL' if cell.place else 'TRUE' }} THEN {{ is_odd(v) }} END THEN -1
{% endif %}
{% endfor %}
{% if odd %}
         WHEN CASE WHEN c0 IS NULL THEN NOT list_bool_or([{{ cells | map(attribute='place') | each('c{} IS NOT NULL') }}]) END THEN -1
{% endif %}
    END::SMALLINT AS fault
FROM parsed

-- name: survey
-- How many rows have a fault; the last row; and some columns' sums and counts.
SELECT count(fault),
       (SELECT [{{ places | each('CAST(v{} AS VARCHAR)') }}] FROM {{ typed }} WHERE rowid = (SELECT max(rowid) FROM {{ typed }})),
       [{{ summed | each('sum(CAST(v{} AS DOUBLE))') }}],
       [{{ counted | each('count({})') }}]
FROM {{ typed }}
