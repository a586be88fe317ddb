-- The edges between numbered nodes.
SELECT a.node AS one, b.node AS other, e.value
FROM {{ edges }} AS e
JOIN {{ nodes }} AS a ON a.id0 = e.a
JOIN {{ nodes }} AS b ON b.id0 = e.b
