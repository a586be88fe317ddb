{% from 'inputs/macros.sql' import in_form %}

-- name: fields
SELECT inner_value.*
FROM (
    SELECT source.{{ path | name }} AS inner_value
    FROM (
{{ rows }}
    ) AS source
) AS outer_value

-- name: with_fields
SELECT source.*{% for field, path in fields %}, source.{{ path | name }} AS {{ field.name | name }}{% endfor %}

FROM (
{{ rows }}
) AS source

-- name: list_lengths
{% set length = sql.list_length(sql.as_list(column.name | name, column)) %}
-- The lengths of the shortest and the longest list.
SELECT min({{ length }}), max({{ length }})
FROM (
{{ rows }}
) AS source
WHERE {{ column.name | name }} IS NOT NULL

-- name: points
-- What the run needs of each source row. Numbers become floats, with NULL for NaN and infinity.
SELECT
{% set comma = joiner(',\n') %}
{% if with_rid %}{{ comma() }}    CAST(source.{{ roles.ids[0].column.name | name }} AS BIGINT) AS rid{% endif %}
{% for field in roles.ids + roles.groups if field.work != 'rid' %}{{ comma() }}    {{ sql.uncollated('source.' ~ field.column.name | name, field.column) }} AS {{ field }}{% endfor %}
{% for field in roles.read + roles.attributes | list %}{{ comma() }}    {{ in_form(field, takes_gaps) }} AS {{ field }}{% endfor %}

FROM (
{{ rows }}
) AS source

-- name: usable
{# The condition that a row takes part: it has its values and its time, and it weighs something. #}
(({{ ([] if metric.counts_gaps else roles.values) | each('{} IS NOT NULL', ' OR ' if metric.takes_gaps else ' AND ') or 'TRUE' }})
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
  ON {% for group in roles.groups %}{{ sql.same('p.' ~ group, 'n.' ~ group) }}{{ ' AND ' if not loop.last }}{% endfor %}

{% endif %}

-- name: regrouped
-- New rows, each with the number that its group had. That is NULL for a new group.
SELECT p.*, {{ 'n.g' if numbers else '0' }} AS g{{ ', 1 AS w' if not roles.weight }}
FROM {{ points }} AS p
{% if numbers %}
LEFT JOIN {{ numbers }} AS n
  ON {% for new in roles.groups %}
{% set old = fitted.groups[loop.index0].column %}
{{ sql.same(sql.comparable('p.' ~ new, new.column, old), sql.comparable('n.' ~ new, old, new.column)) }}{{ ' AND ' if not loop.last }}{% endfor %}

{% endif %}

-- name: two_tables
{% for copy in copies %}
{% set own = roles[loop.index0] %}
SELECT {{ loop.index0 }} AS side, rid AS own_rid, {{ (own.groups + own.values) | each }} FROM {{ copy.table }}
{{ 'UNION ALL' if not loop.last }}
{% endfor %}

-- name: side_names
SELECT both_tables.rid{% for field in copy.roles.ids %}, own.{{ field }} AS id{{ loop.index0 }}{% endfor %}

FROM {{ both }} AS both_tables
JOIN {{ copy.table }} AS own ON own.rid = both_tables.own_rid
WHERE both_tables.side = {{ side }}

-- name: by_group
SELECT * FROM {{ rows }} ORDER BY g
