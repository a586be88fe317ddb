-- name: numeric_digits
-- The most digits before and after the point in a NUMERIC column, and whether all of it is finite.
SELECT coalesce(max(length(CAST(trunc(abs(v)) AS TEXT))), 1),
       coalesce(max(scale(v)), 0),
       coalesce(bool_and(scale(v) IS NOT NULL), TRUE)
FROM (
    SELECT {{ column | name }} AS v
    FROM (
{{ rows }}
    ) AS given
) AS numbers
WHERE v IS NOT NULL

-- name: beyond_arrow
{% macro is_odd(value, type) -%}
{% if type == 'date' or type.startswith('timestamp') %}{{ value }} NOT BETWEEN '0001-01-02' AND '9999-12-31 23:59:59.999999'
{%- elif type == 'time without time zone' %}{{ value }} = '24:00'
{%- elif type == 'interval' %}abs(extract(EPOCH FROM {{ value }})) > 9e12
{%- else %}FALSE{% endif %}
{%- endmacro %}
-- For each column, whether it has a value that Python's or Arrow's types cannot hold.
SELECT
{% for column in columns %}
{% set value = 'c%d' % loop.index %}
{% if column.type.endswith('[]') %}
    bool_or(array_ndims({{ value }}) > 1
            OR EXISTS (SELECT FROM unnest({{ value }}) AS e WHERE {{ is_odd('e', column.type[:-2]) }})){{ ',' if not loop.last }}
{% else %}
    bool_or({{ is_odd(value, column.type) }}){{ ',' if not loop.last }}
{% endif %}
{% endfor %}
FROM (
{{ rows }}
) AS fetched ({{ range(1, columns | length + 1) | each('c{}') }})

-- name: fetched
SELECT
{% for column in columns %}
{% set value, type = 'c%d' % loop.index, types[loop.index0] %}
{# Unlike a cast, to_json spells a time alike under any DateStyle. #}
    {{ "to_json(%s) #>> '{}'" % value if type is none and column.kind == 'time'
       else sql.as_text(value) if type is none
       else sql.as_double(value) if column.type == 'numeric' and type | string == 'double'
       else value }}{{ ',' if not loop.last }}
{% endfor %}
FROM (
{{ rows }}
) AS fetched ({{ range(1, columns | length + 1) | each('c{}') }})

-- name: unpacked
{# A long array is kept apart from its row. Appending to it reads it once, not for each element. #}
(SELECT {{ columns | each }}, l || CAST(0 AS FLOAT8) AS l FROM {{ components }} OFFSET 0)
