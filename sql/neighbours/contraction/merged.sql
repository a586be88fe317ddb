-- Each node's part: where three hooks in a row lead. Few chains are longer.
SELECT a.node, c.hook AS part
FROM {{ hooks }} AS a
JOIN {{ hooks }} AS b ON b.node = a.hook
JOIN {{ hooks }} AS c ON c.node = b.hook
