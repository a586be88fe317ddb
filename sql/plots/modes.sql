SELECT g, {{ sql.as_double(view.x) }} AS x, {{ sql.as_double(view.y) }} AS y
FROM ({{ modes }}) AS m
JOIN {{ numbering }} AS n ON n.part = m.part
WHERE g IN ({{ groups | each }})
ORDER BY m.size DESC, n.cluster, m.density
LIMIT {{ limit }}
