-- Each pass over the rows runs in SQL, as execution asks.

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

-- 5. sites: 165 rows
-- Each place at which there are rows.
SELECT g, min(rid) AS first_rid, count(*) AS copies,
       CAST(count(*) AS DOUBLE) AS weight,
       CAST(count(*) AS DOUBLE) AS w
     , v0
     , v1
FROM (SELECT * FROM grouped WHERE TRUE) AS usable
GROUP BY g, v0, v1;

-- 6. rows: 165 rows
-- The rows, for passes in the driver.
SELECT rid, weight AS w, v0, v1
FROM (SELECT * FROM sites WHERE TRUE) AS usable
ORDER BY rid;

-- 7. sums: 1 row
-- For each centre, its rows' weight, their cost, and their weighted offsets from it.
SELECT g, j, CAST(sum(w) AS DOUBLE) AS weight, sum(w * cost) AS cost
     , sum(w * offset_v0)       AS v0
     , sum(w * offset_v1)       AS v1
FROM (
-- Each row with its nearest centre, or the first such. The centres are written out.
SELECT *
     , v0 - (ARRAY[0.0e0, 30.0e0])[j + 1]
       AS offset_v0
     , v1 - (ARRAY[0.0e0, 9.0e0])[j + 1]
       AS offset_v1
FROM (
    SELECT rid, g, w, v0, v1, cost,
           CASE cost WHEN cost_0 THEN 0 WHEN cost_1 THEN 1 END AS j
    FROM (
        SELECT *, least(cost_0, cost_0, cost_1) AS cost
        FROM (
            SELECT rid, g, w AS w, v0, v1
                 , ((p.v0 - 0.0e0) * (p.v0 - 0.0e0) + (p.v1 - 0.0e0) * (p.v1 - 0.0e0)) AS cost_0
                 , ((p.v0 - 30.0e0) * (p.v0 - 30.0e0) + (p.v1 - 9.0e0) * (p.v1 - 9.0e0)) AS cost_1
            FROM (SELECT * FROM grouped WHERE TRUE) AS p
        ) AS costs
    ) AS least_costs
) AS nearest
) AS nearest
GROUP BY g, j;

-- 8. farthest: 1 row
-- Each group's row that costs most, or the first such. An empty cluster moves there.
SELECT g, v0, v1
FROM (
    SELECT *, row_number() OVER (PARTITION BY g ORDER BY cost DESC, rid) AS place
    FROM (
-- Each row with its nearest centre, or the first such. The centres are written out.
SELECT *
     , v0 - (ARRAY[0.0e0, 30.0e0])[j + 1]
       AS offset_v0
     , v1 - (ARRAY[0.0e0, 9.0e0])[j + 1]
       AS offset_v1
FROM (
    SELECT rid, g, w, v0, v1, cost,
           CASE cost WHEN cost_0 THEN 0 WHEN cost_1 THEN 1 END AS j
    FROM (
        SELECT *, least(cost_0, cost_0, cost_1) AS cost
        FROM (
            SELECT rid, g, w AS w, v0, v1
                 , ((p.v0 - 0.0e0) * (p.v0 - 0.0e0) + (p.v1 - 0.0e0) * (p.v1 - 0.0e0)) AS cost_0
                 , ((p.v0 - 30.0e0) * (p.v0 - 30.0e0) + (p.v1 - 9.0e0) * (p.v1 - 9.0e0)) AS cost_1
            FROM (SELECT * FROM grouped WHERE TRUE) AS p
        ) AS costs
    ) AS least_costs
) AS nearest
) AS nearest
) AS ranked
WHERE place = 1;

-- 9. sums: 2 rows
-- For each centre, its rows' weight, their cost, and their weighted offsets from it.
SELECT g, j, CAST(sum(w) AS DOUBLE) AS weight, sum(w * cost) AS cost
     , sum(w * offset_v0)       AS v0
     , sum(w * offset_v1)       AS v1
FROM (
-- Each row with its nearest centre, or the first such. The centres are written out.
SELECT *
     , v0 - (ARRAY[131.0e0, 83.55416666669771e0])[j + 1]
       AS offset_v0
     , v1 - (ARRAY[161.0e0, 97.41041666665114e0])[j + 1]
       AS offset_v1
FROM (
    SELECT rid, g, w, v0, v1, cost,
           CASE cost WHEN cost_0 THEN 0 WHEN cost_1 THEN 1 END AS j
    FROM (
        SELECT *, least(cost_0, cost_0, cost_1) AS cost
        FROM (
            SELECT rid, g, w AS w, v0, v1
                 , ((p.v0 - 131.0e0) * (p.v0 - 131.0e0) + (p.v1 - 161.0e0) * (p.v1 - 161.0e0)) AS cost_0
                 , ((p.v0 - 83.55416666669771e0) * (p.v0 - 83.55416666669771e0) + (p.v1 - 97.41041666665114e0) * (p.v1 - 97.41041666665114e0)) AS cost_1
            FROM (SELECT * FROM grouped WHERE TRUE) AS p
        ) AS costs
    ) AS least_costs
) AS nearest
) AS nearest
GROUP BY g, j;

-- 10. labels: 240 rows
-- Each row's part, and its distance from that centre.
SELECT rid, CAST(g AS BIGINT) * 2 + j AS part, sqrt(cost) AS distance
FROM (
-- Each row with its nearest centre, or the first such. The centres are written out.
SELECT *
     , v0 - (ARRAY[131.0e0, 83.55416666669771e0])[j + 1]
       AS offset_v0
     , v1 - (ARRAY[161.0e0, 97.41041666665114e0])[j + 1]
       AS offset_v1
FROM (
    SELECT rid, g, w, v0, v1, cost,
           CASE cost WHEN cost_0 THEN 0 WHEN cost_1 THEN 1 END AS j
    FROM (
        SELECT *, least(cost_0, cost_0, cost_1) AS cost
        FROM (
            SELECT rid, g, w AS w, v0, v1
                 , ((p.v0 - 131.0e0) * (p.v0 - 131.0e0) + (p.v1 - 161.0e0) * (p.v1 - 161.0e0)) AS cost_0
                 , ((p.v0 - 83.55416666669771e0) * (p.v0 - 83.55416666669771e0) + (p.v1 - 97.41041666665114e0) * (p.v1 - 97.41041666665114e0)) AS cost_1
            FROM (SELECT * FROM grouped WHERE TRUE) AS p
        ) AS costs
    ) AS least_costs
) AS nearest
) AS nearest;

-- 11. centres: 2 rows
-- Rows from Python.

-- 12. numbering: 2 rows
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

-- 13. count_clustered: 1 row
-- How many rows are in a cluster, and in the largest.
SELECT coalesce(sum(size), 0), coalesce(max(size), 0) FROM numbering;

-- 14. labelled: a view
-- Every row of the snapshot with its cluster: -1 for noise, NULL if it was skipped.
SELECT a.rid, a.g, a.w, a.v0, a.v1,
       CAST(coalesce(n.cluster, -1) AS INTEGER) AS cluster, a.distance
FROM (
-- The rows with their parts, and the method's own columns.
SELECT p.rid, p.g, p.w, p.v0, p.v1, l.part, l.distance
FROM (SELECT * FROM grouped WHERE TRUE) AS p
JOIN labels AS l ON l.rid = p.rid
) AS a
LEFT JOIN numbering AS n ON n.part = a.part;
