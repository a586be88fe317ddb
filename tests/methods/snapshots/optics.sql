-- The eps-join runs in SQL, its default but for 16 or more Euclidean columns.
-- The spanning forest of the joined pairs runs in the driver, as it has no form in SQL.
-- The ordering runs in the driver, as it has no form in SQL.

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

-- 6. site_weights: 165 rows
-- Their figures, for the driver.
SELECT CAST(g AS BIGINT) AS g, first_rid, copies, weight, w FROM sites ORDER BY rid;

-- 7. blocked: 165 rows
-- The rows, each with its block.
SELECT rid, v0, v1, CAST(floor((v0 - 21.5e0) * 0.49902534113060426e0) AS BIGINT) * 1 + CAST(floor((v1 - 42.0e0) * 0.49902534113060426e0) AS BIGINT) * 60 AS block
FROM (SELECT * FROM sites WHERE TRUE) AS side
ORDER BY block;

-- 8. eps_self_join: 1,283 rows
-- The pairs within eps, from a hash join of each block with those that touch it.
SELECT a.rid AS one, b.rid AS other, sqrt((a.v0 - b.v0) * (a.v0 - b.v0) + (a.v1 - b.v1) * (a.v1 - b.v1)) AS distance
FROM (SELECT r.*, r.block + o.step AS reached, o.direction
     FROM blocked AS r
     CROSS JOIN (VALUES (0, 16), (60, 32), (1, 128), (59, 4), (61, 256)) AS o (step, direction)) AS a
    JOIN blocked AS b ON b.block = a.reached
    WHERE (a.v0 - b.v0) * (a.v0 - b.v0) + (a.v1 - b.v1) * (a.v1 - b.v1) <= 4.000000000000001e0
  AND (a.block < b.block OR a.rid < b.rid);

-- 9. core_neighbourhoods: 349 rows
-- The neighbours of each row up to the one that `completes` min_pts, at its core distance.
SELECT CAST(one AS INTEGER) AS one, CAST(other AS INTEGER) AS other, distance, completes
FROM (
-- Each row's nearest rows, until they and it weigh 5.
WITH masses AS NOT MATERIALIZED (SELECT rid, -floor(-least(w, 5.0e0) * 2199023255552.0e0) / 2199023255552.0e0 AS mass FROM sites)
SELECT one, other, distance, place, gathered >= 5 AS completes
FROM (
    SELECT n.*, b.mass,
           a.mass + sum(b.mass) OVER (
               PARTITION BY n.one ORDER BY n.place ROWS UNBOUNDED PRECEDING
           ) AS gathered
    FROM (
-- Each row's 4 nearest among these pairs.
SELECT one, other, distance, CAST(place AS INTEGER) AS place
FROM (
    SELECT *, row_number() OVER (PARTITION BY one ORDER BY distance, other) AS place
    FROM (
-- Each row's pairs up to its k-th distance. An aggregate finds that sooner than a sort of all.
WITH pairs AS NOT MATERIALIZED (
-- The pairs. Within one table, each was found once and is given both ways.
SELECT one, other, distance FROM eps_self_join
UNION ALL
SELECT other, one, distance FROM eps_self_join
)
SELECT p.*
FROM pairs AS p
JOIN (SELECT one, min(distance, 4)[-1] AS kth FROM pairs GROUP BY one) AS reach
  ON reach.one = p.one
WHERE p.distance <= reach.kth
) AS candidates
    WHERE one <> other AND distance IS NOT NULL
) AS ranked
WHERE place <= 4
) AS n
    JOIN masses AS a ON a.rid = n.one
    JOIN masses AS b ON b.rid = n.other
) AS weighed
WHERE gathered - mass < 5
) AS neighbourhoods
WHERE distance <= 2.0e0;

-- 10. neighbours: 1,283 rows
SELECT one, other, distance FROM eps_self_join;

-- 11. ordering: 165 rows
-- Rows from Python.

-- 12. parts: 165 rows
-- Rows from Python.

-- 13. census: 4 rows
-- Rows from Python.

-- 14. numbering: 4 rows
-- Each cluster's size and first row, by which it is numbered.
SELECT part, min(first_rid) AS first_rid, CAST(sum(n) AS BIGINT) AS size
FROM (
SELECT * FROM census
) AS census
GROUP BY part;

-- 15. count_clustered: 1 row
-- How many rows are in a cluster, and in the largest.
SELECT coalesce(sum(size), 0), coalesce(max(size), 0) FROM numbering;

-- 16. labelled: a view
-- Every row of the snapshot with its cluster: -1 for noise, NULL if it was skipped.
SELECT a.rid, a.g, a.w, a.v0, a.v1,
       CAST(coalesce(n.cluster, -1) AS INTEGER) AS cluster, a.position, a.core_distance, a.reachability, a.predecessor
FROM (
-- Each row with its place in the ordering. Copies follow the first row of their site.
WITH members AS (
    SELECT *,
           row_number() OVER (PARTITION BY site ORDER BY rid) - 1
               AS later
    FROM (
-- Each usable row with its site.
SELECT p.*, s.rid AS site
FROM (SELECT * FROM grouped WHERE TRUE) AS p
JOIN sites AS s
  ON s.g = p.g AND s.v0 IS NOT DISTINCT FROM p.v0 AND s.v1 IS NOT DISTINCT FROM p.v1
) AS members
),
placed AS (
    SELECT p.*, o.place + later AS position, o.core AS core_distance,
           CASE WHEN later > 0 THEN least(o.reach, o.core) ELSE o.reach END AS reachability,
           CASE WHEN later > 0 AND o.core IS NOT NULL AND (o.reach IS NULL OR o.core < o.reach)
                THEN o.site ELSE o.reached_from END AS reached_from
    FROM members AS p
    JOIN ordering AS o ON o.site = p.site
)
SELECT p.rid, p.g, p.w, p.v0, p.v1, c.part, p.position, p.core_distance, p.reachability
     , s.first_rid AS predecessor
FROM placed AS p
JOIN parts AS c ON c.site = p.site
LEFT JOIN sites AS s ON s.rid = p.reached_from
) AS a
LEFT JOIN numbering AS n ON n.part = a.part;
