-- A user's own distances, from a table of pairs or a square matrix.

{% from 'inputs/macros.sql' import number %}

-- name: supplied_cells
-- Enough rows to tell whether the distances are a square matrix.
SELECT {{ rows.columns | map(attribute='name') | map('name') | each('source.{}') }}
FROM {{ sql.subquery(rows.select) }} AS source
LIMIT {{ most }}

-- name: supplied_ids
-- Each point with its id, in the order of the source.
SELECT p.rid, p.{{ id }}
FROM {{ numbered }} AS source
JOIN {{ points }} AS p
  ON p.{{ id }} = {{ sql.uncollated('source.' ~ id.column.name | name, id.column) }}
ORDER BY source.{{ place | name }}

-- name: supplied_pairs
{% macro id_in(end) %}{{ sql.uncollated('source.' ~ end.name | name, end) }}{% endmacro %}
{# Text is compared with an id of another type as text. #}
{% macro matches(alias, end) -%}
{% if (end.kind == 'text') != (id.column.kind == 'text') %}
{{ sql.as_text(alias ~ '.' ~ id) }} = {{ sql.as_text(id_in(end)) }}
{%- else %}{{ alias }}.{{ id }} = {{ id_in(end) }}{% endif %}
{%- endmacro %}
-- The user's distances, between the points that their ids name.
SELECT a.rid AS one, b.rid AS other, {{ number(value) }} AS distance
FROM {{ sql.subquery(rows) }} AS source
LEFT JOIN {{ points }} AS a ON {{ matches('a', ends[0]) }}
LEFT JOIN {{ points }} AS b ON {{ matches('b', ends[1]) }}

-- name: supplied_faults
-- How many pairs name no point, and the shortest distance.
SELECT count(*) - count(CASE WHEN one IS NOT NULL THEN other END), min(distance) FROM {{ pairs }}

-- name: supplied
-- Each pair of different points that has a distance, in both directions.
SELECT one, other, min(distance) AS distance
FROM (
    SELECT one, other, distance FROM {{ pairs }}
    UNION ALL
    SELECT other, one, distance FROM {{ pairs }}
) AS both_ways
WHERE one <> other AND distance IS NOT NULL
GROUP BY one, other
