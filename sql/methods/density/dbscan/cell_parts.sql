-- Each cell that holds core points, with the part that they belong to.
SELECT c.cell, c.n, c.first_rid, p.part
FROM {{ nodes }} AS c
JOIN {{ parts }} AS p ON p.node = c.node
