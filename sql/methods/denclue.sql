-- DENCLUE's map of populated cubes, which shows the bins that need not climb.
{% from 'neighbours/eps_join.sql' import reaching %}

-- name: around
-- For each bin, the most weight around any cube that its own cube is connected to.
-- Cubes have a side of two bandwidths, and are connected up to two sides apart.
WITH binned AS (
    SELECT site, weight, {{ grid.key() }} AS cube_key FROM {{ bins }}
),
cubes AS (
    SELECT cube_key, sum(weight) AS weight FROM binned GROUP BY cube_key
),
connected AS {{ sql.inline() }}(
    SELECT a.cube_key, b.cube_key AS other, b.weight
    FROM {{ reaching('cubes', grid.steps_within(2), key='cube_key') }} AS a
    JOIN cubes AS b ON b.cube_key = a.reached
),
around AS (
    SELECT cube_key, sum(weight) AS weight FROM connected GROUP BY cube_key
),
best AS (
    SELECT c.cube_key, max(a.weight) AS weight
    FROM connected AS c
    JOIN around AS a ON a.cube_key = c.other
    GROUP BY c.cube_key
)
SELECT best.weight FROM binned JOIN best ON best.cube_key = binned.cube_key ORDER BY binned.site
