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

-- 5. cells: 240 rows
-- Each row's interval in each column.
SELECT rid, g, w, CAST(c0 AS SMALLINT) AS c0, CAST(c1 AS SMALLINT) AS c1
FROM (
    SELECT p.*
         , CAST(floor(least((p.v0 - 21.5e0) * 8 / (134.0e0 - 21.5e0),
                            7)) AS BIGINT) AS c0
         , CAST(floor(least((p.v1 - 42.0e0) * 8 / (161.0e0 - 42.0e0),
                            7)) AS BIGINT) AS c1
    FROM (SELECT * FROM grouped WHERE TRUE) AS p
) AS placed;

-- 6. intervals: 16 rows
-- The populated intervals of each column.
SELECT *
FROM (
    SELECT CAST(g AS BIGINT) AS g, CAST(0 AS BIGINT) AS dim, cell,
           count(*) AS n, CAST(count(*) AS DOUBLE) AS weight,
           min(v0) AS lowest, max(v0) AS highest, min(rid) AS first_rid
    FROM (
        SELECT p.g, p.rid, p.w, p.v0, CAST(floor(least((p.v0 - 21.5e0) * 8 / (134.0e0 - 21.5e0),
                            7)) AS BIGINT) AS cell
        FROM (SELECT * FROM grouped WHERE TRUE) AS p
    ) AS placed
    GROUP BY g, cell
    UNION ALL
    SELECT CAST(g AS BIGINT) AS g, CAST(1 AS BIGINT) AS dim, cell,
           count(*) AS n, CAST(count(*) AS DOUBLE) AS weight,
           min(v1) AS lowest, max(v1) AS highest, min(rid) AS first_rid
    FROM (
        SELECT p.g, p.rid, p.w, p.v1, CAST(floor(least((p.v1 - 42.0e0) * 8 / (161.0e0 - 42.0e0),
                            7)) AS BIGINT) AS cell
        FROM (SELECT * FROM grouped WHERE TRUE) AS p
    ) AS placed
    GROUP BY g, cell

) AS intervals
ORDER BY g, dim, cell;

-- 7. totals: 1 row
-- Rows from Python.

-- 8. dense: 7 rows
-- Rows from Python.

-- 9. candidates: 12 rows
-- Units of 2 dimensions whose projections are all dense.
-- Two dense units that differ only in their last dimension propose one.
WITH joined AS (
    SELECT a.*, b.d0 AS d1, b.c0 AS c1
    FROM dense AS a
    JOIN dense AS b
      ON b.g = a.g
     AND b.d0 > a.d0
)
SELECT j.*
FROM joined AS j;

-- 10. subspaces: 1 row
-- The subspaces that have candidates.
SELECT DISTINCT d0, d1
FROM candidates
ORDER BY d0, d1
LIMIT 50001;

-- 11. dense: 5 rows
-- The candidates in these subspaces that are dense.
WITH candidates AS (
    SELECT c.*, s.place + CAST(c0 AS BIGINT) * 128 + CAST(c1 AS BIGINT) * 1024 AS unit
    FROM candidates AS c
    JOIN (VALUES
        (0, 0, 1)
    ) AS s (place, d0, d1)
      ON s.d0 = c.d0 AND s.d1 = c.d1
),
counted AS (
    SELECT u.g, u.unit, count(*) AS n, CAST(count(*) AS DOUBLE) AS weight
    FROM (
        SELECT g, w, unnest(ARRAY[            0 + CAST(c0 AS BIGINT) * 128 + CAST(c1 AS BIGINT) * 1024
]) AS unit
        FROM cells
    ) AS u
    GROUP BY u.g, u.unit
    HAVING CAST(count(*) AS DOUBLE) > 19.180799999999998e0
)
SELECT c.g, u.n, u.weight, c.d0, c.d1, c.c0, c.c1
FROM counted AS u
JOIN candidates AS c ON c.g = u.g AND c.unit = u.unit
JOIN totals AS t ON t.g = u.g
WHERE u.weight / t.total > 0.08e0;

-- 12. rules: 8 rows
-- Rows from Python.

-- 13. keys: 12 rows
-- Rows from Python.

-- 14. labels: 229 rows
-- Parts are numbered from the most dimensions down, and then from the heaviest.
SELECT rid, min(part) AS part
FROM (
-- Each row with each cluster that holds it.
SELECT p.rid, u.part
FROM (
    SELECT g, rid, unnest(ARRAY[            0 + CAST(c0 AS BIGINT) * 128 + CAST(c1 AS BIGINT) * 1024,
            1 + CAST(c0 AS BIGINT) * 128,
            2 + CAST(c1 AS BIGINT) * 128
]) AS unit
        FROM cells
) AS p
JOIN keys AS u ON u.scan = 0 AND u.g = p.g AND u.unit = p.unit
) AS members
GROUP BY rid;

-- 15. boxes: 12 rows
-- Rows from Python.

-- 16. numbering: 8 rows
-- Each cluster's size and first row, by which it is numbered.
SELECT part, min(first_rid) AS first_rid, CAST(sum(n) AS BIGINT) AS size
FROM (
-- The rows of each part, where a method has no cheaper way to count them.
SELECT part, rid AS first_rid, 1 AS n
FROM (
SELECT * FROM labels
) AS assigned
WHERE part IS NOT NULL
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
-- Each row with its part, or NULL.
SELECT p.rid, p.g, p.w, p.v0, p.v1, l.part
FROM (SELECT * FROM grouped WHERE TRUE) AS p
LEFT JOIN labels AS l ON l.rid = p.rid
) AS a
LEFT JOIN numbering AS n ON n.part = a.part;
