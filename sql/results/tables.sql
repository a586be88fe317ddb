{% from 'inputs/row_order.sql' import same_ids %}

-- name: labels
SELECT
{% for name, field in keys.items() %}
    {{ sql.recollated('l.' ~ field, field.column) }} AS {{ name | name }},
{% endfor %}
{% for column, name in added.items() %}
    l.{{ column }} AS {{ name | name }}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ labelled }} AS l

-- name: rows
-- The source's rows with their labels. A row deleted since the run keeps its id and label.
SELECT
{% for column in source.columns %}
    {{ sql.recollated('l.' ~ ids[column.name], column) if column.name in ids else 's.' ~ source.originals.get(column.name, column.name) | name }} AS {{ column.name | name }},
{% endfor %}
{% for spelling in aside %}
    s.{{ spelling.name | name }},
{% endfor %}
{% for column, name in added.items() %}
    l.{{ column }} AS {{ name | name }}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ labelled }} AS l
LEFT JOIN (
{{ source.select }}
) AS s ON {% for column in source.columns if column.name in ids %}{{ sql.uncollated('s.' ~ column.name | name, column) }} = l.{{ ids[column.name] }}{{ ' AND ' if not loop.last }}{% endfor %}

-- name: renamed
SELECT {% for name in names %}{{ ', ' if not loop.first }}c{{ loop.index0 }} AS {{ name | name }}{% endfor %} FROM {{ rows }}

-- name: memberships
SELECT p.*, CAST(n.cluster AS INTEGER) AS cluster{{ ", m.degree" if has_degree }}
FROM (
{{ members }}
) AS m
JOIN {{ numbers }} AS n ON n.part = m.part
JOIN {{ snapshot.table }} AS p ON p.rid = m.rid

-- name: of_parts
-- A method's own table, with the numbers of its clusters and the values of its groups.
{% set comma = joiner('     ,') %}
SELECT
{% if numbering %}
{{ comma() }} CAST(n.cluster AS INTEGER) AS {{ names.cluster | name }}
{% endif %}
{% for field in snapshot.roles.groups %}
{{ comma() }} known.{{ field }} AS {{ field.column.name | name }}
{% endfor %}
{% for column, name in names.items() if column != 'cluster' %}
{{ comma() }} r.{{ column }} AS {{ name | name }}
{% endfor %}
FROM (
{{ rows }}
) AS r
{% if numbering %}
LEFT JOIN {{ numbering }} AS n ON n.part = r.part
{% endif %}
{% if snapshot.roles.groups %}
JOIN {{ snapshot.groups }} AS known ON known.g = r.g
{% endif %}

-- name: in_row_order
-- Each row's cluster as the source has its rows, and NULL for one that the labels lack.
SELECT CAST(CASE WHEN l.{{ ids[0].name | name }} IS NOT NULL THEN coalesce(l.{{ cluster | name }}, {{ skipped }}) END AS BIGINT) AS cluster
FROM ({{ order.select }}) AS o
LEFT JOIN (
{{ labels }}
) AS l ON {{ same_ids(order, 'l', ids, ids | map(attribute='name') | list) }}
ORDER BY o.place

-- name: with_k_distances
SELECT p.*, d.k_distance FROM {{ points }} AS p LEFT JOIN {{ found }} AS d ON d.rid = p.rid
