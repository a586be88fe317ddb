-- The clusters' cells as the picture shows them: each one's centre, and half its sides.
SELECT DISTINCT g, cluster, {{ sql.as_double(view.x) }} AS x, {{ sql.as_double(view.y) }} AS y,
       (hi_{{ view.across }} - lo_{{ view.across }}) / 2 AS half_x,
       {{ '(hi_%s - lo_%s) / 2' % (view.y, view.y) if view.y != 'cluster' else 0.3 | double }} AS half_y
FROM (
    SELECT b.*, n.cluster, {{ values | each('(lo_{} + hi_{}) / 2 AS {}') }}
    FROM ({{ boxes }}) AS b
    JOIN {{ numbering }} AS n ON n.part = b.part
) AS cells
WHERE g IN ({{ groups | each }})
LIMIT {{ limit }}
