-- The edges that count, between numbered nodes.
SELECT a.node AS one, b.node AS other
FROM {{ edges }} AS e
JOIN {{ nodes }} AS a ON a.id0 = e.a
JOIN {{ nodes }} AS b ON b.id0 = e.b
WHERE e.kept
