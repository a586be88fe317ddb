-- Merging the components runs in the driver, as that is quicker and fits the memory limit.

-- 1. points: 240 rows
-- What the run needs of each source row. Numbers become floats, with NULL for NaN and infinity.
SELECT
    CAST(source."id" AS BIGINT) AS rid,
    CASE WHEN isfinite(CAST(source."x0" AS DOUBLE)) THEN CAST(source."x0" AS DOUBLE) END AS v0,
    CASE WHEN isfinite(CAST(source."x1" AS DOUBLE)) THEN CAST(source."x1" AS DOUBLE) END AS v1
FROM (
SELECT * FROM "memory"."main"."pts"
) AS source;

-- 2. profile: 1 row
-- How many rows are usable, how many values each column has, and their ranges.
SELECT count(CASE WHEN ((v0 IS NOT NULL AND v1 IS NOT NULL)) THEN 1 END),
       count(rid), count(v0), count(v1),
       min(rid), max(rid), min(v0), max(v0), min(v1), max(v1)
FROM points;

-- 3. count_distinct_ids: 1 row
-- How many different ids there are. Bitmaps count ids that lie close together far faster.
SELECT CAST(sum(ids) AS BIGINT)
FROM (
    SELECT bit_count(bitstring_agg(place & 1048575, 0, 239)) AS ids
    FROM (SELECT rid - CAST(0 AS BIGINT) AS place FROM points) AS places
    GROUP BY place >> 20
) AS ranges;

-- 4. grouped: a view
-- The points, each with a group number and a weight.
SELECT p.*, 0 AS g, 1 AS w
FROM points AS p;

-- 5. counted: 37 rows
-- The populated cells.
SELECT g, c0, c1, min(rid) AS first_rid, count(*) AS n,
 CAST(count(*) AS DOUBLE) AS weight
FROM (
    SELECT p.*
         , CAST(floor(least((p.v0 - 21.5e0) * 32 / (134.0e0 - 21.5e0),
                            31)) AS BIGINT) AS c0
         , CAST(floor(least((p.v1 - 42.0e0) * 32 / (161.0e0 - 42.0e0),
                            31)) AS BIGINT) AS c1
    FROM (SELECT * FROM grouped WHERE TRUE) AS p
) AS placed
GROUP BY g, c0, c1;

-- 6. significant: 30 rows
-- The cells of the smoothed grid that reach the threshold. Each pass filters and halves one axis.
-- A tap has one cell at most, so the terms of a sum stand in a fixed order.
WITH pass_0 AS (
    SELECT g, c0, c1, weight FROM counted
),
pass_1 AS (
    SELECT g, c0, c1,
           (-0.0625e0)
           * coalesce(max(CASE WHEN tap = -2 THEN weight END), 0)
           + 0.0625e0
           * coalesce(max(CASE WHEN tap = -1 THEN weight END), 0)
           + 0.5e0
           * coalesce(max(CASE WHEN tap = 0 THEN weight END), 0)
           + 0.5e0
           * coalesce(max(CASE WHEN tap = 1 THEN weight END), 0)
           + 0.0625e0
           * coalesce(max(CASE WHEN tap = 2 THEN weight END), 0)
           + (-0.0625e0)
           * coalesce(max(CASE WHEN tap = 3 THEN weight END), 0)
           AS weight
    FROM (
        SELECT g,
               CAST((c0 - tap) / 2 AS BIGINT) AS c0,
               c1,
               tap, weight
        FROM pass_0
        CROSS JOIN (VALUES (-2), (-1), (0), (1), (2), (3)) AS taps (tap)
        WHERE (c0 - tap) % 2 = 0
    ) AS tapped
    GROUP BY g, c0, c1
),
pass_2 AS (
    SELECT g, c0, c1,
           (-0.0625e0)
           * coalesce(max(CASE WHEN tap = -2 THEN weight END), 0)
           + 0.0625e0
           * coalesce(max(CASE WHEN tap = -1 THEN weight END), 0)
           + 0.5e0
           * coalesce(max(CASE WHEN tap = 0 THEN weight END), 0)
           + 0.5e0
           * coalesce(max(CASE WHEN tap = 1 THEN weight END), 0)
           + 0.0625e0
           * coalesce(max(CASE WHEN tap = 2 THEN weight END), 0)
           + (-0.0625e0)
           * coalesce(max(CASE WHEN tap = 3 THEN weight END), 0)
           AS weight
    FROM (
        SELECT g,
               c0,
               CAST((c1 - tap) / 2 AS BIGINT) AS c1,
               tap, weight
        FROM pass_1
        CROSS JOIN (VALUES (-2), (-1), (0), (1), (2), (3)) AS taps (tap)
        WHERE (c1 - tap) % 2 = 0
    ) AS tapped
    GROUP BY g, c0, c1
),
totals AS (
    SELECT g, sum(weight) AS weight FROM counted GROUP BY g
)
SELECT s.g, s.c0, s.c1
FROM pass_2 AS s
JOIN totals AS t ON t.g = s.g
WHERE s.weight * 1024.0e0 >= t.weight * 1.0e0;

-- 7. links: 24 rows
-- The pairs of cells that touch.
SELECT a.node AS one, b.node AS other
FROM (
    SELECT node, g, c0 + step0 AS c0, c1 + step1 AS c1
    FROM significant
    CROSS JOIN (VALUES
        (0, 1),
        (1, -1),
        (1, 0),
        (1, 1)
    ) AS steps (step0, step1)
) AS a
JOIN significant AS b ON b.g = a.g AND b.c0 = a.c0 AND b.c1 = a.c1;

-- 8. parts: 30 rows
-- Rows from Python.

-- 9. clustered: 33 rows
-- The populated cells that lie in a significant one, with its part.
SELECT c.*, p.part
FROM counted AS c
JOIN significant AS s ON s.g = c.g
 AND s.c0 = CAST(floor((c.c0 + 0) / 2.0e0) AS BIGINT)
 AND s.c1 = CAST(floor((c.c1 + 0) / 2.0e0) AS BIGINT)
JOIN parts AS p ON p.node = s.node;

-- 10. coarse: 30 rows
-- The significant cells with their parts, which label new rows.
SELECT s.g, s.c0, s.c1, p.part
FROM significant AS s
JOIN parts AS p ON p.node = s.node;

-- 11. numbering: 14 rows
-- Each cluster's size and first row, by which it is numbered.
SELECT part, min(first_rid) AS first_rid, CAST(sum(n) AS BIGINT) AS size
FROM (
SELECT part, first_rid, n FROM clustered
) AS census
GROUP BY part;

-- 12. count_clustered: 1 row
-- How many rows are in a cluster, and in the largest.
SELECT coalesce(sum(size), 0), coalesce(max(size), 0) FROM numbering;

-- 13. labelled: a view
-- Every row of the snapshot with its cluster: -1 for noise, NULL if it was skipped.
SELECT a.rid, a.g, a.w, a.v0, a.v1,
       CAST(coalesce(n.cluster, -1) AS INTEGER) AS cluster
FROM (
-- Each row with the part of its cell.
SELECT p.rid, p.g, p.w, p.v0, p.v1, c.part
FROM (
    SELECT p.*
         , CAST(floor(least((p.v0 - 21.5e0) * 32 / (134.0e0 - 21.5e0),
                            31)) AS BIGINT) AS c0
         , CAST(floor(least((p.v1 - 42.0e0) * 32 / (161.0e0 - 42.0e0),
                            31)) AS BIGINT) AS c1
    FROM (SELECT * FROM grouped WHERE TRUE) AS p
) AS p
LEFT JOIN clustered AS c ON c.g = p.g AND c.c0 = p.c0 AND c.c1 = p.c1
) AS a
LEFT JOIN numbering AS n ON n.part = a.part;
