-- Clusters by any columns of their source: profiles, and rules.
{% from 'inputs/macros.sql' import in_form, on_grain %}
{% from 'neighbours/sampling.sql' import chance %}

{% macro same_row(snapshot) -%}
{% for id in snapshot.roles.ids %}
 {{ ' ON' if loop.first else 'AND' }} l.{{ id }}
     = {{ sql.uncollated('source.' ~ id.column.name | name, id.column) }}
{% endfor %}
{%- endmacro %}

-- name: count_values
-- How many different values each text column has.
SELECT
{% for field in fields %}
    count(DISTINCT {{ in_form(field, false) }}){{ ',' if not loop.last }}
{% endfor %}
FROM {{ sql.subquery(snapshot.source.select) }} AS source

-- name: with_columns
-- The rows that were not skipped, with some of the source's columns.
SELECT l.g, l.cluster, l.w
{% for field in fields %}
     , {{ in_form(field, false) }} AS {{ field }}
{% endfor %}
FROM (
    SELECT g, cluster, {{ on_grain(snapshot) }} AS w, {{ snapshot.roles.ids | each }}
    FROM {{ labelled }}
    WHERE cluster IS NOT NULL
) AS l
JOIN {{ sql.subquery(snapshot.source.select) }} AS source
{{ same_row(snapshot) }}

-- name: groups
-- The group that each cluster lies in, and its weight.
SELECT cluster, g, w, whole
FROM (
    SELECT cluster, g, w, sum(w) OVER (PARTITION BY g) AS whole
    FROM (SELECT cluster, g, sum(w) AS w FROM {{ rows }} GROUP BY cluster, g) AS clusters
) AS weighed
WHERE cluster >= 0

-- name: profile
-- Means of numbers, and shares of categories. A column of many values shows a cluster's commonest.
{% for field in fields %}
{% if field.form == 'category' %}
SELECT cluster, {{ loop.index0 }} AS place, {{ sql.text(field.shown) }} AS name, value, inside,
       overall,
       (inside - overall) / nullif(sqrt(greatest(overall * (1 - overall), 0)), 0) AS effect,
       TRUE AS is_category
FROM (
    SELECT c.cluster, v.value, {{ sql.as_double('coalesce(t.w, 0)') }} / c.w AS inside,
           {{ sql.as_double('v.w') }} / c.whole AS overall,
           row_number() OVER (
               PARTITION BY c.cluster ORDER BY t.w DESC, {{ sql.sort_key('v.value', text) }}
           ) AS nth
    FROM {{ groups }} AS c
    JOIN (SELECT g, {{ field }} AS value, sum(w) AS w FROM {{ rows }} GROUP BY g, {{ field }}) AS v
      ON v.g = c.g
    {{ 'JOIN' if field in crowded else 'LEFT JOIN' }} (
        SELECT cluster, {{ field }} AS value, sum(w) AS w
        FROM {{ rows }}
        GROUP BY cluster, {{ field }}
    ) AS t ON t.cluster = c.cluster AND {{ sql.same('t.value', 'v.value') }}
) AS shares
{{ 'WHERE nth <= %d' % commonest if field in crowded }}
{% else %}
SELECT c.cluster, {{ loop.index0 }} AS place, {{ sql.text(field.shown) }} AS name,
       {{ sql.as_text('NULL') }} AS value, m.{{ field }} AS inside, s.centre_{{ field }} AS overall,
       (m.{{ field }} - s.centre_{{ field }}) / s.spread_{{ field }} AS effect,
       FALSE AS is_category
FROM {{ groups }} AS c
JOIN {{ means }} AS m ON m.cluster = c.cluster
JOIN {{ scales }} AS s ON s.g = c.g
{% endif %}
{{ 'UNION ALL' if not loop.last }}
{% endfor %}

-- name: differences
-- Of each column its largest effect, and of those the first {{ n }}. A category must be commoner.
{% set size = sql.floor('abs(effect) * 1e9') %}
SELECT *
FROM (
    SELECT *, CAST(row_number() OVER (PARTITION BY cluster ORDER BY {{ size }} DESC, place)
                   AS INTEGER) AS nth
    FROM (
        SELECT *, row_number() OVER (
            PARTITION BY cluster, place ORDER BY {{ size }} DESC, {{ sql.sort_key('value', text) }}
        ) AS within_column
        FROM {{ sql.subquery(profile) }} AS profile
        WHERE effect > 0 OR (effect < 0 AND NOT is_category)
    ) AS effects
    WHERE within_column = 1
) AS ranked
WHERE nth <= {{ n }}

-- name: to_learn_from
-- A sample with enough rows of every cluster. Each stands for `times` rows.
SELECT l.g, l.cluster, l.times
{% for field in fields %}
     , {{ in_form(field, false) }} AS {{ field }}
{% endfor %}
FROM (
    SELECT p.rid, p.g, coalesce(p.cluster, -1) AS cluster, n.times
           {{- snapshot.roles.ids | rejectattr('work', 'eq', 'rid') | each(', p.{}', '') }}
    FROM {{ labelled }} AS p
    JOIN (
        SELECT coalesce(cluster, -1) AS cluster,
               least({{ step }}, {{ sql.floor('count(*) / %s' % (each | double)) }} + 1) AS times
        FROM {{ labelled }}
        GROUP BY coalesce(cluster, -1)
    ) AS n ON n.cluster = coalesce(p.cluster, -1)
    WHERE {{ chance('p.rid', 0) }} * n.times < 1
) AS l
JOIN {{ sql.subquery(snapshot.source.select) }} AS source
{{ same_row(snapshot) }}
ORDER BY l.rid

-- name: selected
-- For each rule, how many of the source's rows it selects, and how many of those are its cluster's.
SELECT
{% for cluster in rules %}
    sum(r{{ cluster }}), sum(CASE WHEN l.cluster = {{ cluster }} THEN r{{ cluster }} ELSE 0 END)
    {{- ',' if not loop.last }}
{% endfor %}
FROM (
    SELECT
{% for id in snapshot.roles.ids %}
        {{ sql.uncollated(id.column.name | name, id.column) }} AS {{ id }},
{% endfor %}
{% for cluster, rule in rules.items() %}
        CASE WHEN {{ rule }} THEN 1 ELSE 0 END AS r{{ cluster }}{{ ',' if not loop.last }}
{% endfor %}
    FROM {{ sql.subquery(snapshot.source.select) }} AS source
) AS source
LEFT JOIN {{ labelled }} AS l ON {{ snapshot.roles.ids | each('l.{} = source.{}', ' AND ') }}

-- name: group_values
-- For the rules: each group's values as text.
SELECT g{% for field in snapshot.roles.groups %}, min({{ sql.as_text(field) }}){% endfor %}

FROM {{ snapshot.table }}
GROUP BY g

-- name: in_group
{# Part of a rule: that a row is in the group with this value. #}
{% set value = column.name | name %}
{% if text is none %}
{{ value }} IS NULL
{% elif column.kind in ('integer', 'boolean') %}
{{ value }} = {{ text }}
{% elif column.kind in ('text', 'time') %}
{{ sql.uncollated(value, column) if is_exact else value }} = {{ sql.text(text) }}
{% else %}
{{ sql.as_text(value) }} = {{ sql.text(text) }}
{% endif %}

-- name: operand
{# Part of a rule: a column as the number that was clustered. #}
({{ in_form(field, false, '') }})
