-- Each node with its part.
SELECT n.node AS rid, n.id0, 0 AS g, 1 AS w, p.part
FROM {{ nodes }} AS n
JOIN {{ parts }} AS p ON p.node = n.node
