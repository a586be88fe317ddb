{% from 'files/forms.sql' import is_present, parse %}
{% set forms = ['integer', 'plain', 'point', 'comma', 'whole_point', 'whole_comma', 'boolean', 'date', 'timestamp', 'zoned', 'dmy', 'mdy'] %}
-- For each column, how many of its values have each form.
-- A code is digits that a number would not keep: 007, or more than a BIGINT holds.
WITH entries AS (
    SELECT place, entry, count(*) AS n
    FROM (
        SELECT unnest(range({{ columns | length }})) AS place,
               unnest([{{ columns | map('name') | join(', ') }}]) AS entry
        FROM {{ text }}
    )
    GROUP BY place, entry
),
present AS (
    SELECT *, CASE WHEN {{ is_present('entry', missing) }} THEN entry END AS v FROM entries
),
parsed AS (
    SELECT *
{% for form in forms %}
         , {{ parse(form, 'v') }} IS NOT NULL AS is_{{ form }}
{% endfor %}
    FROM present
)
SELECT {
    'filled': coalesce(sum(n) FILTER (entry IS NOT NULL), 0),
    'present': coalesce(sum(n) FILTER (v IS NOT NULL), 0),
{% for form in forms %}
    '{{ form }}': coalesce(sum(n) FILTER (is_{{ form }}), 0),
{% endfor %}
    'either': coalesce(sum(n) FILTER (is_point OR is_comma), 0),
    'marked': coalesce(sum(n) FILTER (regexp_matches(v, '[.,]')), 0),
    'timed': coalesce(sum(n) FILTER (contains(v, ':')), 0),
    'code': coalesce(sum(n) FILTER (NOT is_integer AND regexp_full_match(v, '0\d+|\+\d{5,}|-?\d{19,}')), 0),
    'example': max(v) FILTER (NOT is_integer),
    'stray': min(v) FILTER (NOT (is_point OR is_comma))
}
FROM range({{ columns | length }}) AS places (place)
LEFT JOIN parsed USING (place)
GROUP BY place
ORDER BY place
