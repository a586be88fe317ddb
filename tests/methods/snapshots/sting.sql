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

-- 5. frames: 1 row
-- Rows from Python.

-- 6. cells: 12 rows
-- The bottom cells.
WITH placed AS (
    SELECT p.*
         , CAST(floor(least((p.v0 - 21.5e0) * 4 / (134.0e0 - 21.5e0),
                            3)) AS BIGINT) AS c0
         , CAST(floor(least((p.v1 - 42.0e0) * 4 / (161.0e0 - 42.0e0),
                            3)) AS BIGINT) AS c1
    FROM (SELECT * FROM grouped WHERE TRUE) AS p
),
scaled AS (
    SELECT p.*
    FROM placed AS p
),
sums AS (
    SELECT g, c0, c1, min(rid) AS first_rid, count(*) AS n,
           CAST(count(*) AS DOUBLE) AS weight
    FROM scaled
    GROUP BY g, c0, c1
)
SELECT CAST(g AS BIGINT) AS g, c0, c1, first_rid, n, weight
FROM sums;

-- 7. level: 4 rows
-- The level above, from its children alone.
WITH children AS NOT MATERIALIZED (
    SELECT g,
           CAST(floor(c0 / 2.0e0) AS BIGINT) AS c0,
           CAST(floor(c1 / 2.0e0) AS BIGINT) AS c1,
           first_rid, n, weight
    FROM cells AS c
),
sums AS (
    SELECT g, c0, c1, min(first_rid) AS first_rid, CAST(sum(n) AS BIGINT) AS n,
           sum(weight) AS weight
    FROM children
    GROUP BY g, c0, c1
)
SELECT g, c0, c1, first_rid, n, weight
FROM sums;

-- 8. level_2: 1 row
-- The level above, from its children alone.
WITH children AS NOT MATERIALIZED (
    SELECT g,
           CAST(floor(c0 / 2.0e0) AS BIGINT) AS c0,
           CAST(floor(c1 / 2.0e0) AS BIGINT) AS c1,
           first_rid, n, weight
    FROM level AS c
),
sums AS (
    SELECT g, c0, c1, min(first_rid) AS first_rid, CAST(sum(n) AS BIGINT) AS n,
           sum(weight) AS weight
    FROM children
    GROUP BY g, c0, c1
)
SELECT g, c0, c1, first_rid, n, weight
FROM sums;

-- 9. judged: 1 row
-- The children of relevant cells on level 1, and whether each is relevant in turn.
-- A cell is, if it may hold a bottom cell that meets the conditions.
WITH cells AS (
    SELECT c.*
     , (f.lo_v0 + (f.hi_v0 - f.lo_v0) * (c0) / 1) AS lo_v0
     , (f.lo_v0 + (f.hi_v0 - f.lo_v0) * (c0 + 1) / 1) AS hi_v0
     , (f.lo_v1 + (f.hi_v1 - f.lo_v1) * (c1) / 1) AS lo_v1
     , (f.lo_v1 + (f.hi_v1 - f.lo_v1) * (c1 + 1) / 1) AS hi_v1
     , ((f.hi_v0 - f.lo_v0) * f.unit_v0 / 1 * (f.hi_v1 - f.lo_v1) * f.unit_v1 / 1)
       AS area
    FROM level_2 AS c
    JOIN frames AS f ON f.g = c.g
),
typed AS (
    -- The least weight that a bottom cell in here needs. On a map, the smallest lies at an edge.
    SELECT c.*,
           least(((f.hi_v0 - f.lo_v0) * f.unit_v0 / 4 * (f.hi_v1 - f.lo_v1) * f.unit_v1 / 4),
                 ((f.hi_v0 - f.lo_v0) * f.unit_v0 / 4 * (f.hi_v1 - f.lo_v1) * f.unit_v1 / 4))
         * t.weight / ((f.hi_v0 - f.lo_v0) * f.unit_v0 / 1 * (f.hi_v1 - f.lo_v1) * f.unit_v1 / 1) / 1.000000001e0 AS needed
    FROM cells AS c
    JOIN frames AS f ON f.g = c.g
    JOIN (SELECT g, sum(weight) AS weight FROM level_2 AS top GROUP BY g) AS t
      ON t.g = c.g
),
bounded AS (
    -- For each attribute, the least and the most of its values that can lie in the range.
    SELECT *
    FROM typed
)
SELECT *, coalesce(weight >= needed
   AND (TRUE)
   , FALSE) AS relevant
FROM bounded;

-- 10. judged_2: 4 rows
-- The children of relevant cells on level 2, and whether each is relevant in turn.
-- A cell is, if it may hold a bottom cell that meets the conditions.
WITH cells AS (
    SELECT c.*
     , (f.lo_v0 + (f.hi_v0 - f.lo_v0) * (c0) / 2) AS lo_v0
     , (f.lo_v0 + (f.hi_v0 - f.lo_v0) * (c0 + 1) / 2) AS hi_v0
     , (f.lo_v1 + (f.hi_v1 - f.lo_v1) * (c1) / 2) AS lo_v1
     , (f.lo_v1 + (f.hi_v1 - f.lo_v1) * (c1 + 1) / 2) AS hi_v1
     , ((f.hi_v0 - f.lo_v0) * f.unit_v0 / 2 * (f.hi_v1 - f.lo_v1) * f.unit_v1 / 2)
       AS area
    FROM (
        SELECT c.*
        FROM level AS c
        JOIN judged AS p ON p.relevant AND p.g = c.g
         AND p.c0 = CAST(floor(c.c0 / 2.0e0) AS BIGINT)
         AND p.c1 = CAST(floor(c.c1 / 2.0e0) AS BIGINT)
    ) AS c
    JOIN frames AS f ON f.g = c.g
),
typed AS (
    -- The least weight that a bottom cell in here needs. On a map, the smallest lies at an edge.
    SELECT c.*,
           least(((f.hi_v0 - f.lo_v0) * f.unit_v0 / 4 * (f.hi_v1 - f.lo_v1) * f.unit_v1 / 4),
                 ((f.hi_v0 - f.lo_v0) * f.unit_v0 / 4 * (f.hi_v1 - f.lo_v1) * f.unit_v1 / 4))
         * t.weight / ((f.hi_v0 - f.lo_v0) * f.unit_v0 / 1 * (f.hi_v1 - f.lo_v1) * f.unit_v1 / 1) / 1.000000001e0 AS needed
    FROM cells AS c
    JOIN frames AS f ON f.g = c.g
    JOIN (SELECT g, sum(weight) AS weight FROM level_2 AS top GROUP BY g) AS t
      ON t.g = c.g
),
bounded AS (
    -- For each attribute, the least and the most of its values that can lie in the range.
    SELECT *
    FROM typed
)
SELECT *, coalesce(weight >= needed
   AND (TRUE)
   , FALSE) AS relevant
FROM bounded;

-- 11. judged_3: 7 rows
-- The children of relevant cells on level 3, and whether each is relevant in turn.
WITH cells AS (
    SELECT c.*
     , (f.lo_v0 + (f.hi_v0 - f.lo_v0) * (c0) / 4) AS lo_v0
     , (f.lo_v0 + (f.hi_v0 - f.lo_v0) * (c0 + 1) / 4) AS hi_v0
     , (f.lo_v1 + (f.hi_v1 - f.lo_v1) * (c1) / 4) AS lo_v1
     , (f.lo_v1 + (f.hi_v1 - f.lo_v1) * (c1 + 1) / 4) AS hi_v1
     , ((f.hi_v0 - f.lo_v0) * f.unit_v0 / 4 * (f.hi_v1 - f.lo_v1) * f.unit_v1 / 4)
       AS area
    FROM (
        SELECT c.*
        FROM cells AS c
        JOIN judged_2 AS p ON p.relevant AND p.g = c.g
         AND p.c0 = CAST(floor(c.c0 / 2.0e0) AS BIGINT)
         AND p.c1 = CAST(floor(c.c1 / 2.0e0) AS BIGINT)
    ) AS c
    JOIN frames AS f ON f.g = c.g
),
typed AS (
    -- The least weight that a bottom cell in here needs. On a map, the smallest lies at an edge.
    SELECT c.*,
           least(((f.hi_v0 - f.lo_v0) * f.unit_v0 / 4 * (f.hi_v1 - f.lo_v1) * f.unit_v1 / 4),
                 ((f.hi_v0 - f.lo_v0) * f.unit_v0 / 4 * (f.hi_v1 - f.lo_v1) * f.unit_v1 / 4))
         * t.weight / ((f.hi_v0 - f.lo_v0) * f.unit_v0 / 1 * (f.hi_v1 - f.lo_v1) * f.unit_v1 / 1) / 1.000000001e0 AS needed
    FROM cells AS c
    JOIN frames AS f ON f.g = c.g
    JOIN (SELECT g, sum(weight) AS weight FROM level_2 AS top GROUP BY g) AS t
      ON t.g = c.g
),
bounded AS (
    -- For each attribute, the least and the most of its values that can lie in the range.
    SELECT *
    FROM typed
)
SELECT *, coalesce(weight >= needed
   AND (TRUE)
   , FALSE) AS relevant
FROM bounded;

-- 12. relevant: 3 rows
SELECT * FROM judged_3 WHERE relevant;

-- 13. links: 1 row
-- The pairs of cells that touch.
SELECT a.node AS one, b.node AS other
FROM (
    SELECT node, g, c0 + step0 AS c0, c1 + step1 AS c1
    FROM relevant
    CROSS JOIN (VALUES
        (0, 1),
        (1, 0)
    ) AS steps (step0, step1)
) AS a
JOIN relevant AS b ON b.g = a.g AND b.c0 = a.c0 AND b.c1 = a.c1;

-- 14. parts: 3 rows
-- Rows from Python.

-- 15. regions: 3 rows
-- The cells of the regions that have the area asked for. A region's part is its first cell.
WITH members AS (
    SELECT c.*, p.part
    FROM relevant AS c
    JOIN (
SELECT * FROM parts
) AS p ON p.node = c.node
),
regions AS (
    SELECT part, min(node) AS first_node
    FROM members
    GROUP BY part
    HAVING sum(area) >= (-1e+300) AND sum(area) <= 1e+300
)
SELECT first_node AS part, g, c0, c1, lo_v0, hi_v0, lo_v1, hi_v1,
       area, first_rid, n, weight
FROM members AS m
JOIN regions AS r ON r.part = m.part;

-- 16. numbering: 2 rows
-- Each cluster's size and first row, by which it is numbered.
SELECT part, min(first_rid) AS first_rid, CAST(sum(n) AS BIGINT) AS size
FROM (
SELECT part, first_rid, n FROM regions
) AS census
GROUP BY part;

-- 17. count_clustered: 1 row
-- How many rows are in a cluster, and in the largest.
SELECT coalesce(sum(size), 0), coalesce(max(size), 0) FROM numbering;

-- 18. labelled: a view
-- Every row of the snapshot with its cluster: -1 for noise, NULL if it was skipped.
SELECT a.rid, a.g, a.w, a.v0, a.v1,
       CAST(coalesce(n.cluster, -1) AS INTEGER) AS cluster
FROM (
-- Each row with the part of its cell.
SELECT p.rid, p.g, p.w, p.v0, p.v1, c.part
FROM (
    SELECT p.*
         , CAST(floor(least((p.v0 - 21.5e0) * 4 / (134.0e0 - 21.5e0),
                            3)) AS BIGINT) AS c0
         , CAST(floor(least((p.v1 - 42.0e0) * 4 / (161.0e0 - 42.0e0),
                            3)) AS BIGINT) AS c1
    FROM (SELECT * FROM grouped WHERE TRUE) AS p
) AS p
LEFT JOIN regions AS c ON c.g = p.g AND c.c0 = p.c0 AND c.c1 = p.c1
) AS a
LEFT JOIN numbering AS n ON n.part = a.part;
