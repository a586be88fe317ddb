-- Two renamings as one. A part that the second does not know was already complete.
SELECT a.node, coalesce(b.part, a.part) AS part
FROM {{ first }} AS a
LEFT JOIN {{ then }} AS b ON b.node = a.part
