-- What a picture needs. A `view` has the SQL for what is drawn across (x) and up (y).

-- name: widths
-- How far each value ranges over the rows that are drawn.
SELECT {{ values | each('max({}) - min({})') }}
FROM {{ labelled }}
WHERE cluster IS NOT NULL

-- name: sizes
-- Each cluster's size.
SELECT cluster, size FROM {{ numbering }}

-- name: panels
-- The largest groups, each with its values.
SELECT g, {{ snapshot.roles.groups | each }}
FROM {{ snapshot.table }}
GROUP BY g, {{ snapshot.roles.groups | each }}
ORDER BY count(*) DESC, min(rid)
LIMIT {{ limit }}

-- name: binned
-- One dot for each cluster in each bin of the picture.
WITH dots AS {{ sql.inline() }}(
    SELECT g, cluster, {{ sql.as_double(view.x) }} AS x, {{ sql.as_double(view.y) }} AS y
    FROM {{ labelled }}
    WHERE cluster IS NOT NULL AND {{ view.x }} IS NOT NULL AND {{ view.y }} IS NOT NULL
{% if groups %}
      AND g IN ({{ groups | each }})
{% endif %}
),
frames AS (
    SELECT g, {{ ['x', 'y'] | each('min({}) AS lo_{}, nullif(max({}) - min({}), 0) AS width_{}') }}
    FROM dots
    GROUP BY g
)
SELECT dots.g, cluster, min(x) AS x, min(y) AS y
FROM dots
JOIN frames ON frames.g = dots.g
GROUP BY dots.g, cluster,
         floor((x - lo_x) / width_x * {{ bins }}), floor((y - lo_y) / width_y * {{ bins }})
ORDER BY 1, 2, 3, 4

-- name: groups
-- The group that each cluster lies in.
SELECT DISTINCT cluster, g FROM {{ labelled }} WHERE cluster >= 0

-- name: cells
-- The clusters' cells as the picture shows them: each one's centre, and half its sides.
SELECT DISTINCT g, cluster, {{ sql.as_double(view.x) }} AS x, {{ sql.as_double(view.y) }} AS y,
       (hi_{{ view.across }} - lo_{{ view.across }}) / 2 AS half_x,
{% if view.y == 'cluster' %}
       {{ 0.3 | double }} AS half_y
{% else %}
       (hi_{{ view.y }} - lo_{{ view.y }}) / 2 AS half_y
{% endif %}
FROM (
    SELECT b.*, n.cluster, {{ values | each('(lo_{} + hi_{}) / 2 AS {}') }}
    FROM ({{ boxes }}) AS b
    JOIN {{ numbering }} AS n ON n.part = b.part
) AS cells
WHERE g IN ({{ groups | each }})
LIMIT {{ limit }}

-- name: modes
-- The peaks of density, those of the largest clusters first.
SELECT g, {{ sql.as_double(view.x) }} AS x, {{ sql.as_double(view.y) }} AS y
FROM ({{ modes }}) AS m
JOIN {{ numbering }} AS n ON n.part = m.part
WHERE g IN ({{ groups | each }})
ORDER BY m.size DESC, n.cluster, m.density
LIMIT {{ limit }}

-- name: ids
-- The ids of some points, to label them with.
SELECT rid, {{ snapshot.roles.ids | each }}
FROM {{ snapshot.table }}
WHERE rid IN ({{ rids | each }})

-- name: labels
-- The rows that can be drawn.
SELECT rid, g, cluster FROM {{ labelled }} WHERE cluster IS NOT NULL

-- name: clusters_by_rid
-- Of the sample.
SELECT rid, cluster FROM {{ drawn }} ORDER BY rid

-- name: projected
-- Some of them, where a projection puts them.
SELECT d.g, d.cluster, p.x, p.y FROM {{ drawn }} AS d JOIN {{ places }} AS p ON p.rid = d.rid

-- name: sampled_values
-- Some clustered rows, from which the axes are chosen.
SELECT cluster, {{ fields | each }} FROM {{ sample }} ORDER BY rid

-- name: clustered
-- Those that have all these values.
SELECT rid, cluster, {{ fields | each }}
FROM {{ labelled }}
WHERE cluster >= 0 {{ fields | each('AND {} IS NOT NULL', ' ') }}
