-- The edges that still run between different parts, each once.
SELECT DISTINCT least(a.part, b.part) AS one, greatest(a.part, b.part) AS other
FROM {{ edges }} AS e
JOIN {{ renamed }} AS a ON a.node = e.one
JOIN {{ renamed }} AS b ON b.node = e.other
WHERE a.part <> b.part
