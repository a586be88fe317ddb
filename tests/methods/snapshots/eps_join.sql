-- The eps-join runs in SQL, its default but for 16 or more Euclidean columns.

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

-- 5. blocked: 240 rows
-- The rows, each with its block.
SELECT rid, v0, v1, CAST(floor((v0 - 21.5e0) * 0.9980506822612085e0) AS BIGINT) * 1 + CAST(floor((v1 - 42.0e0) * 0.9980506822612085e0) AS BIGINT) * 116 AS block
FROM (SELECT * FROM grouped WHERE TRUE) AS side
ORDER BY block;

-- 6. pairs: 1,320 rows
-- The pairs within eps, from a hash join of each block with those that touch it.
SELECT a.rid AS one, b.rid AS other, sqrt((a.v0 - b.v0) * (a.v0 - b.v0) + (a.v1 - b.v1) * (a.v1 - b.v1)) AS distance
FROM (SELECT r.*, r.block + o.step AS reached, o.direction
     FROM blocked AS r
     CROSS JOIN (VALUES (0, 16), (116, 32), (1, 128), (115, 4), (117, 256)) AS o (step, direction)) AS a
    JOIN blocked AS b ON b.block = a.reached
    WHERE (a.v0 - b.v0) * (a.v0 - b.v0) + (a.v1 - b.v1) * (a.v1 - b.v1) <= 1.0000000000000002e0
  AND (a.block < b.block OR a.rid < b.rid);
