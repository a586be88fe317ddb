-- A result's tables, under the user's names.
{% from 'inputs/row_order.sql' import same_ids %}

-- name: labels
-- Each row's id and groups, with its cluster and the method's own columns.
SELECT {{ columns | aliased }}
FROM {{ labelled }} AS l

-- name: rows
-- The source's rows with their labels. A row deleted since the run keeps its id and label.
SELECT {{ columns | aliased }}
FROM {{ labelled }} AS l
LEFT JOIN (
{{ source.select }}
) AS s ON {{ matches | each('{}', ' AND ') }}

-- name: renamed
-- Columns that were uploaded under plain names.
SELECT {{ columns | aliased }} FROM {{ rows }}

-- name: memberships
-- A row for each source row in each of its clusters.
SELECT p.*, CAST(n.cluster AS INTEGER) AS cluster{{ figures | each(', m.{}', '') }}
FROM (
{{ members }}
) AS m
JOIN {{ numbers }} AS n ON n.part = m.part
JOIN {{ snapshot.table }} AS p ON p.rid = m.rid

-- name: of_parts
-- A method's own table, with the numbers of its clusters and the values of its groups.
SELECT {{ columns | aliased }}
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
SELECT CAST(CASE WHEN l.{{ ids[0].name | name }} IS NOT NULL
                 THEN coalesce(l.{{ cluster | name }}, {{ skipped }}) END AS BIGINT) AS cluster
FROM ({{ order.select }}) AS o
LEFT JOIN (
{{ labels }}
) AS l ON {{ same_ids(order, 'l', ids, ids | map(attribute='name') | list) }}
ORDER BY o.place

-- name: with_k_distances
-- Every row, with its k-distance if it has one.
SELECT p.*, d.k_distance FROM {{ points }} AS p LEFT JOIN {{ found }} AS d ON d.rid = p.rid

-- name: with_names
-- Some rows, with what the user calls their clusters.
SELECT r.*, CASE r.{{ cluster | name }}
{% for number, text in names.items() %}
    WHEN {{ number }} THEN {{ sql.text(text) }}
{% endfor %}
END AS {{ column | name }}
FROM {{ sql.subquery(rows) }} AS r
