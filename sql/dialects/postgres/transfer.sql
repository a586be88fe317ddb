-- Rows on their way from PostgreSQL to Arrow.

-- name: numeric_digits
-- The most digits before and after the point in a NUMERIC column, and whether all of it is finite.
SELECT coalesce(max(length(CAST(trunc(abs(v)) AS TEXT))), 1),
       coalesce(max(scale(v)), 0),
       coalesce(bool_and(scale(v) IS NOT NULL), TRUE)
FROM (
    SELECT {{ column | name }} AS v
    FROM {{ sql.subquery(rows) }} AS given
) AS numbers
WHERE v IS NOT NULL

-- name: fetched
-- The rows, with text in each column that has no type in Arrow.
SELECT
{% for column in columns %}
{% if types[loop.index0] is none and column.kind == 'time' %}
{# Unlike a cast, to_json spells a time alike under any DateStyle. #}
    to_json(c{{ loop.index }}) #>> '{}'
{%- elif types[loop.index0] is none %}
    {{ sql.as_text('c' ~ loop.index) }}
{%- elif column.type == 'numeric' and types[loop.index0] | string == 'double' %}
    {{ sql.as_double('c' ~ loop.index) }}
{%- else %}
    c{{ loop.index }}
{%- endif %}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ sql.subquery(rows) }} AS fetched ({{ range(1, columns | length + 1) | each('c{}') }})

-- name: beyond_arrow
{% macro is_odd(value, type) -%}
{% if type == 'date' or type.startswith('timestamp') %}
{{ value }} NOT BETWEEN '0001-01-02' AND '9999-12-31 23:59:59.999999'
{%- elif type == 'time without time zone' %}{{ value }} = '24:00'
{%- elif type == 'interval' %}abs(extract(EPOCH FROM {{ value }})) > 9e12
{%- else %}FALSE{% endif %}
{%- endmacro %}
-- For each column, whether it has a value that Python's or Arrow's types cannot hold.
SELECT
{% for column in columns %}
{% if column.type.endswith('[]') %}
    bool_or(array_ndims(c{{ loop.index }}) > 1 OR EXISTS (
        SELECT FROM unnest(c{{ loop.index }}) AS e WHERE {{ is_odd('e', column.type[:-2]) }}
    )){{ ',' if not loop.last }}
{% else %}
    bool_or({{ is_odd('c' ~ loop.index, column.type) }}){{ ',' if not loop.last }}
{% endif %}
{% endfor %}
FROM {{ sql.subquery(rows) }} AS fetched ({{ range(1, columns | length + 1) | each('c{}') }})

-- name: unpacked
{# A long array is kept apart from its row. Appending to it reads it once, not for each element. #}
(SELECT {{ columns | each }}, l || CAST(0 AS FLOAT8) AS l FROM {{ components }} OFFSET 0)
