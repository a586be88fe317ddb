{% from 'neighbours/eps_join.sql' import eps_join %}
-- Links from the cells of small parts to the first {{ hubs }} cells of each block: at most two each.
WITH placed AS (
    SELECT e.*, p.part, count(*) OVER (PARTITION BY p.part) AS cells
    FROM {{ envoys }} AS e
    JOIN {{ parts }} AS p ON p.node = e.node
),
loose AS (SELECT * FROM placed WHERE cells <= {{ hubs }}),
hubs AS (SELECT * FROM placed WHERE place <= {{ hubs }} {{ sql.cluster_by('block') }}),
linked AS (
    SELECT a.node, min(b.part) AS lowest, max(b.part) AS highest
    FROM {{ eps_join('loose', 'hubs', near, steps) }}
      AND a.part <> b.part
    GROUP BY a.node
)
SELECT node AS one, CASE WHEN side = 0 THEN lowest ELSE highest END AS other
FROM linked
CROSS JOIN (VALUES (0), (1)) AS sides (side)
