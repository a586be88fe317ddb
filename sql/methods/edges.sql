{% from 'inputs/macros.sql' import number %}

-- name: links
-- The edges between numbered nodes.
SELECT a.node AS one, b.node AS other, e.value
FROM {{ edges }} AS e
JOIN {{ nodes }} AS a ON a.id0 = e.a
JOIN {{ nodes }} AS b ON b.id0 = e.b

-- name: edges
-- The ends of each edge, and its value.
SELECT
{% for end in ends %}
{% set column = sql.uncollated('source.' ~ end.name | name, end) %}
       {{ sql.as_text(column) if as_text else column }} AS {{ 'ab'[loop.index0] }},
{% endfor %}
       {{ number(value) if value else 1 | double }} AS value
FROM (
{{ rows }}
) AS source

-- name: nodes
-- Every end of an edge, once.
SELECT a AS id0 FROM {{ edges }} WHERE a IS NOT NULL
UNION
SELECT b FROM {{ edges }} WHERE b IS NOT NULL

-- name: as_points
SELECT node AS rid, id0, 0 AS g, 1 AS w FROM {{ nodes }}

-- name: strongest
-- Each pair of different nodes once.
SELECT least(one, other) AS one, greatest(one, other) AS other, max(value) AS value
FROM (
{{ links }}
) AS links
WHERE one <> other
GROUP BY 1, 2
