-- From a source to the points: one copy, with plain names, a group number and a weight.

{% from 'inputs/macros.sql' import in_form %}

-- name: fields
-- The fields of a struct, to be described.
SELECT inner_value.*
FROM (
    SELECT source.{{ path | name }} AS inner_value
    FROM {{ sql.subquery(rows) }} AS source
) AS outer_value

-- name: with_fields
-- The rows, with some nested fields as columns.
SELECT source.*
{% for field, path in fields %}
     , source.{{ path | name }} AS {{ field.name | name }}
{% endfor %}
FROM {{ sql.subquery(rows) }} AS source

-- name: sparse_rows
-- The rows of a sparse matrix. `values` has a row's indices and then its values, as one value.
SELECT indices, given,
       CASE WHEN is_finite THEN CAST(indices AS {{ sql.floats_type() }}) || given END
       AS {{ 'values' | name }}
FROM {{ sql.subquery(rows) }} AS matrix

-- name: list_lengths
-- The lengths of the shortest and the longest list.
SELECT min({{ sql.list_length(sql.as_list(column.name | name, column)) }}),
       max({{ sql.list_length(sql.as_list(column.name | name, column)) }})
FROM {{ sql.subquery(rows) }} AS source
WHERE {{ column.name | name }} IS NOT NULL

-- name: points
-- What the run needs of each source row. Numbers become floats, with NULL for NaN and infinity.
{% set packed = values | selectattr('parts') | first | default(none) %}
{% if packed %}
SELECT {{ ((['rid'] if rid else []) + keys + values[1:]) | each('{}, ', '') -}}
       {{ sql.as_vector(packed.work, packed.is_single) }} AS {{ packed }}
FROM (
{% endif %}
SELECT
{% if rid %}
    CAST(source.{{ rid.column.name | name }} AS BIGINT) AS rid{{ ',' if keys or values }}
{% endif %}
{% for key in keys %}
    {{ sql.uncollated('source.' ~ key.column.name | name, key.column) }} AS {{ key }}
    {{- ',' if values or not loop.last }}
{% endfor %}
{% for field in values %}
    {{ in_form(field, takes_gaps) }} AS {{ field }}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ sql.subquery(rows) }} AS source
{% if packed %}
{{ sql.once() }}) AS packed
{% endif %}

-- name: usable
{# The condition that a row takes part: it has its values and its time, and it weighs something. #}
{% if metric.counts_gaps or not roles.values %}
((TRUE)
{%- else %}
(({{ roles.values | each('{} IS NOT NULL', ' OR ' if metric.takes_gaps else ' AND ') }})
{%- endif %}
{{- ' AND coalesce(w, 0) > 0' if roles.weight }}{{ ' AND t IS NOT NULL' if roles.time }})

-- name: profile
-- How many rows are usable, how many values each column has, and their ranges.
SELECT count(CASE WHEN {{ usable }} THEN 1 END),
       {{ counted | each('count({})') }},
       {{ ranged | each('min({}), max({})') }}
FROM {{ points }}

-- name: groups
-- Each group once. NULL is a group like any other.
SELECT DISTINCT {{ groups | each }}
FROM {{ points }}

-- name: grouped
-- The points, each with a group number and a weight.
SELECT p.*, {{ 'n.g' if numbers else '0' }} AS g{{ ', 1 AS w' if not roles.weight }}
FROM {{ points }} AS p
{% if numbers %}
JOIN {{ numbers }} AS n
{% for group in roles.groups %}
 {{ ' ON' if loop.first else 'AND' }} {{ sql.same('p.' ~ group, 'n.' ~ group) }}
{% endfor %}
{% endif %}

-- name: regrouped
{# The column may have had another type in the earlier rows. #}
{% macro same_group(new, old) -%}
{{ sql.same(sql.comparable('p.' ~ new, new.column, old.column),
            sql.comparable('n.' ~ new, old.column, new.column)) }}
{%- endmacro %}
-- New rows, each with the number that its group had. That is NULL for a new group.
SELECT p.*, {{ 'n.g' if numbers else '0' }} AS g{{ ', 1 AS w' if not roles.weight }}
FROM {{ points }} AS p
{% if numbers %}
LEFT JOIN {{ numbers }} AS n
{% for group in roles.groups %}
 {{ ' ON' if loop.first else 'AND' }} {{ same_group(group, fitted.groups[loop.index0]) }}
{% endfor %}
{% endif %}

-- name: two_tables
-- For a join: the points of both tables, each with its side.
{% for table, roles in sides %}
SELECT {{ loop.index0 }} AS side, rid AS own_rid, {{ (roles.groups + roles.values) | each }}
FROM {{ table }}
{{ 'UNION ALL' if not loop.last }}
{% endfor %}

-- name: side_names
-- The ids of one side's points.
SELECT both_tables.rid
{% for field in copy.roles.ids %}
     , own.{{ field }} AS id{{ loop.index0 }}
{% endfor %}
FROM {{ both }} AS both_tables
JOIN {{ copy.table }} AS own ON own.rid = both_tables.own_rid
WHERE both_tables.side = {{ side }}

-- name: by_group
-- A table with a row for each group, in the order of their numbers.
SELECT * FROM {{ rows }} ORDER BY g
