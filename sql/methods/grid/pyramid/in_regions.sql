{% from 'methods/grid/pyramid/moments.sql' import figures %}
{% from 'methods/grid/pyramid/shapes.sql' import between %}
-- The cells of the regions that have the area asked for. A region's part is its first cell.
WITH members AS (
    SELECT c.*, p.part
    FROM {{ cells }} AS c
    JOIN (
{{ parts }}
    ) AS p ON p.node = c.node
),
regions AS (
    SELECT part, min(node) AS first_node
    FROM members
    GROUP BY part
    HAVING {{ between('sum(area)', (area[0] - area[0] | abs * 1e-9 if area[0] < 1e300 else area[0], area[1] * (1 + 1e-9))) }}
)
SELECT first_node AS part, g, {{ (layout.group_keys + layout.cell_keys + layout.edges) | each }}, area, {{ figures(layout) }}
FROM members AS m
JOIN regions AS r ON r.part = m.part
