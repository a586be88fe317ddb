-- For each text column, how many of its values have each form.
-- A code is digits that a number would not keep: 007, or more than a BIGINT holds.
SELECT
{% for column in columns %}
{% set value = column | name %}
    {
        'filled': count({{ value }}),
        'present': count(*) FILTER (lower(trim({{ value }})) NOT IN ({% for word in missing %}{{ sql.text(word) }}{{ ', ' if not loop.last }}{% endfor %})),
        'numbers': count(TRY_CAST({{ value }} AS DOUBLE)),
        'integers': count(*) FILTER (CAST(TRY_CAST({{ value }} AS BIGINT) AS VARCHAR) = {{ value }}),
        'codes': count(*) FILTER (regexp_full_match({{ value }}, '0[0-9]+|[0-9]{20,}'))
    }{{ ',' if not loop.last }}
{% endfor %}
FROM {{ text }}
