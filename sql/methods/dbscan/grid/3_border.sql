-- Grid DBSCAN, phase 3 of 3: border points join their nearest core point, and the rest is noise.
{% from 'neighbours/eps_join.sql' import eps_join, reaching %}

-- name: outer_cores
-- The core points that may have a border point.
{% if core.crowded %}
-- Of repeated points, the first stands for all.
{% endif %}
SELECT p.block, c.part, {{ 'min(p.rid)' if core.crowded else 'p.rid' }} AS rid,
       {{ near.columns | each('p.{}') }}
FROM {{ core.nearby }} AS p
JOIN {{ cell_parts }} AS c ON c.cell = p.cell
WHERE {{ sql.absent('p.rid', core.noncore, 'rid') }}
  AND p.block IN (
    WITH accompanied AS (SELECT block, directions FROM {{ core.noncore }} WHERE directions > 0)
    SELECT reached
    FROM {{ reaching('accompanied', near.blocks.steps, only='directions') }} AS around
  )
{% if core.crowded %}
GROUP BY p.block, c.part, {{ near.columns | each('p.{}') }}
{% endif %}
{{ sql.cluster_by('p.block') }}

-- name: border
-- Each point that is not core, with the part of its nearest core point, or NULL for noise.
-- Distances are ranked only where several parts are in reach. On a tie the smaller id wins.
WITH accompanied AS (
    SELECT * FROM {{ core.noncore }} WHERE directions > 0
),
claims AS (
    SELECT a.rid, min(b.part) AS part, min(b.part) < max(b.part) AS contested
    FROM {{ eps_join('accompanied', outer_cores, near, near.blocks.steps, only='directions') }}
    GROUP BY a.rid
),
contested AS (
    SELECT * FROM {{ core.noncore }} WHERE rid IN (SELECT rid FROM claims WHERE contested)
),
ranked AS (
    SELECT a.rid, b.part,
           row_number() OVER (
               PARTITION BY a.rid ORDER BY {{ near.distance('a', 'b') }}, b.rid
           ) AS place
    FROM {{ eps_join('contested', outer_cores, near, near.blocks.steps, only='directions') }}
),
attached AS (
    SELECT rid, part FROM claims WHERE NOT contested
    UNION ALL
    SELECT rid, part FROM ranked WHERE place = 1
)
SELECT p.rid, a.part
FROM {{ core.noncore }} AS p
LEFT JOIN attached AS a ON a.rid = p.rid

-- name: dense_parts
-- The part of each dense cell.
SELECT cell, part FROM {{ cell_parts }} WHERE cell IN (SELECT cell FROM {{ dense }})

-- name: assignment
-- Each point with its part and role. Those of dense cells, usually most, need one small join.
{% if dense_parts %}
SELECT {{ snapshot.carried | each('p.{}') }}, c.part, 'core' AS role
FROM {{ located }} AS p
JOIN {{ dense_parts }} AS c ON c.cell = p.cell
UNION ALL
{% endif %}
SELECT {{ snapshot.carried | each('p.{}') }},
       CASE WHEN o.rid IS NULL THEN c.part ELSE o.part END AS part,
       CASE WHEN o.rid IS NULL THEN 'core'
            WHEN o.part IS NULL THEN 'noise'
            ELSE 'border' END AS role
FROM {{ nearby }} AS p
LEFT JOIN {{ cell_parts }} AS c ON c.cell = p.cell
LEFT JOIN {{ border }} AS o ON o.rid = p.rid
WHERE p.sparse

-- name: census
-- The parts' sizes and first rows, from cells and not from points. Clusters are numbered by it.
SELECT part, first_rid, n FROM {{ cell_parts }}
UNION ALL
SELECT part, rid, 1 FROM {{ border }} WHERE part IS NOT NULL
