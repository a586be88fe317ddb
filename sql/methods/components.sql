-- A user's table of edges as a graph, and its connected components.
{% from 'inputs/macros.sql' import number %}

-- name: edges
-- The ends of each edge, and its value.
SELECT
{% for name, end in ends.items() %}
{% if as_text %}
       {{ sql.as_text(sql.uncollated('source.' ~ end.name | name, end)) }} AS {{ name }},
{% else %}
       {{ sql.uncollated('source.' ~ end.name | name, end) }} AS {{ name }},
{% endif %}
{% endfor %}
       {{ number(value) if value else 1 | double }} AS value
FROM {{ sql.subquery(rows) }} AS source

-- name: nodes
-- Every end of an edge, once.
SELECT a AS id0 FROM {{ edges }} WHERE a IS NOT NULL
UNION
SELECT b FROM {{ edges }} WHERE b IS NOT NULL

-- name: as_points
-- The nodes as the rows of a snapshot.
SELECT node AS rid, id0, 0 AS g, 1 AS w FROM {{ nodes }}

-- name: links
-- The edges between numbered nodes.
SELECT a.node AS one, b.node AS other, e.value
FROM {{ edges }} AS e
JOIN {{ nodes }} AS a ON a.id0 = e.a
JOIN {{ nodes }} AS b ON b.id0 = e.b

-- name: kept
-- The edges that pass the threshold. One with a missing value does not.
SELECT one, other
FROM {{ sql.subquery(links) }} AS links
{% if comparison %}
WHERE value {{ comparison }} {{ threshold | double }}
{% endif %}

-- name: assignment
-- Each node with its part.
SELECT n.*, p.part
FROM {{ nodes }} AS n
JOIN {{ parts }} AS p ON p.node = n.rid

-- name: strongest
-- As a weighted graph: each pair of different nodes once.
SELECT least(one, other) AS one, greatest(one, other) AS other, max(value) AS value
FROM {{ sql.subquery(links) }} AS links
WHERE one <> other
GROUP BY 1, 2
