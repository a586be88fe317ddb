-- Each node with its part.
SELECT n.*, p.part
FROM {{ nodes }} AS n
JOIN {{ parts }} AS p ON p.node = n.rid
