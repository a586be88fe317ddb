-- Looks for values so small or so large that their squares would vanish or overflow.

-- name: smallest
-- The least size of a column's values, but for zero.
SELECT min(abs({{ value }})) FROM {{ points }} WHERE {{ value }} <> 0

-- name: elements
-- The least and the most that a group's largest element is.
SELECT min(nullif(size, 0)), max(size)
FROM (
    SELECT max(abs(e)) AS size
    FROM (SELECT g, {{ sql.elements('v0') }} AS e FROM {{ snapshot.table }}) AS listed
    GROUP BY g
) AS sizes

-- name: sizes
-- For each column, the least that a group's largest value is.
SELECT {{ fields | each('min({})') }}
FROM (
    SELECT {{ fields | each('max(abs({})) AS {}') }} FROM {{ snapshot.table }} GROUP BY g
) AS sizes

-- name: lost
{# As the source has it, before `finite` takes a tiny value for zero. #}
{% macro given(field, value) -%}
{% if field.element %}{{ sql.element(sql.as_list(value, field.column), field.element) }}
{%- else %}{{ value }}{% endif %}
{%- endmacro %}
{% macro size(value, column) -%}
{% if column.kind == 'number' %}abs({{ sql.as_double(value) }})
{%- else %}abs({{ sql.parse_double(sql.as_text(value)) }}){% endif %}
{%- endmacro %}
-- For each column, how many values are so small that they are read as zero.
SELECT
{% for field in fields %}
    count(CASE WHEN nullif({{ size(given(field, 'source.' ~ field.column.name | name),
                                   field.column) }}, 0) < {{ least | double }}
               THEN 1 END){{ ',' if not loop.last }}
{% endfor %}
FROM {{ sql.subquery(rows) }} AS source

-- name: width
-- Half the width of the narrowest group that has any. A whole width could overflow.
SELECT min(nullif(half, 0))
FROM (
    SELECT greatest({{ columns | each('max({}) / 2 - min({}) / 2') }}, 0) AS half
    FROM ({{ snapshot.usable_rows }}) AS usable
    GROUP BY g
) AS widths
