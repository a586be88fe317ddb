{% from 'neighbours/eps_join.sql' import eps_join %}
-- Each point that is not core, with the part of its nearest core point, or NULL for noise.
-- Distances are ranked only where several parts are in reach. On a tie the smaller id wins.
WITH accompanied AS (
    SELECT * FROM {{ core.noncore }} WHERE ways > 0
),
claims AS (
    SELECT a.rid, min(b.part) AS part, min(b.part) < max(b.part) AS contested
    FROM {{ eps_join('accompanied', rim, near, near.blocks.steps, only='ways') }}
    GROUP BY a.rid
),
contested AS (
    SELECT * FROM {{ core.noncore }} WHERE rid IN (SELECT rid FROM claims WHERE contested)
),
ranked AS (
    SELECT a.rid, b.part,
           row_number() OVER (PARTITION BY a.rid ORDER BY {{ near.distance('a', 'b') }}, b.rid) AS place
    FROM {{ eps_join('contested', rim, near, near.blocks.steps, only='ways') }}
),
attached AS (
    SELECT rid, part FROM claims WHERE NOT contested
    UNION ALL
    SELECT rid, part FROM ranked WHERE place = 1
)
SELECT p.rid, a.part
FROM {{ core.noncore }} AS p
LEFT JOIN attached AS a ON a.rid = p.rid
