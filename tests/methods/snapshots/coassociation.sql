-- 1. labels: 3 rows
-- Rows from Python.

-- 2. source: 3 rows
-- Labels that have no source.
SELECT l0, l1 FROM labels ORDER BY place;

-- 3. source_2: 3 rows
SELECT * FROM source;

-- 4. points: 3 rows
-- What the run needs of each source row. Numbers become floats, with NULL for NaN and infinity.
SELECT
    CAST(source."row_id" AS BIGINT) AS rid,
    CAST(source."l0" AS VARCHAR) AS a0,
    CAST(source."l1" AS VARCHAR) AS a1
FROM (
SELECT * FROM source_2
) AS source;

-- 5. profile: 1 row
-- How many rows are usable, how many values each column has, and their ranges.
SELECT count(CASE WHEN ((TRUE)) THEN 1 END),
       count(rid),
       min(rid), max(rid)
FROM points;

-- 6. grouped: a view
-- The points, each with a group number and a weight.
SELECT p.*, 0 AS g, 1 AS w
FROM points AS p;

-- 7. labelled: a view
-- The rows, with their labels as text.
SELECT rid, g, w
     , a0 AS a0
     , a1 AS a1
FROM grouped;

-- 8. patterns: 3 rows
-- The different rows of labels.
SELECT g, a0, a1, min(rid) AS first_rid, count(*) AS copies,
 CAST(count(*) AS DOUBLE) AS weight
FROM (SELECT * FROM labelled WHERE (coalesce(w, 0) > 0 AND (a0 IS NOT NULL OR a1 IS NOT NULL))) AS usable
GROUP BY g, a0, a1;

-- 9. count_rows: 1 row
-- How many rows the patterns stand for.
SELECT coalesce(sum(copies), 0) FROM patterns;

-- 10. votes: a view
-- Each pattern's cluster in each run, without noise.
SELECT g, 0 AS run, a0 AS label, site
FROM patterns
WHERE NOT a0 IN ('-1', '-1.0') UNION ALL
SELECT g, 1 AS run, a1 AS label, site
FROM patterns
WHERE NOT a1 IN ('-1', '-1.0');

-- 11. count_pairs: 1 row
-- How many rows the self-join of the votes would have.
SELECT sum(n * n / 2)
FROM (
    SELECT CAST(count(*) AS DOUBLE) AS n FROM votes GROUP BY g, run, label
) AS sizes;

-- 12. count_gaps: 1 row
-- How many patterns lack a label in some run.
SELECT count(*) FROM patterns
WHERE a0 IS NULL OR a1 IS NULL;

-- 13. pairs: 5 rows
-- In how many clusterings two patterns share a cluster, and their share of those with both.
WITH counted AS (
    SELECT a.site AS one, b.site AS other, count(*) AS together
    FROM votes AS a
    JOIN votes AS b
      ON b.g = a.g AND b.run = a.run AND b.label = a.label AND a.site <= b.site
    GROUP BY a.site, b.site
    HAVING count(*) / 2.0e0 >= 0.0e0
)
SELECT one, other, together, together / 2.0e0 AS share FROM counted;

-- 14. members: a view
-- Each row with its pattern as `site`.
SELECT p.*, s.site
FROM (SELECT * FROM labelled WHERE (coalesce(w, 0) > 0 AND (a0 IS NOT NULL OR a1 IS NOT NULL))) AS p
JOIN patterns AS s ON s.g = p.g
 AND s.a0 IS NOT DISTINCT FROM p.a0
 AND s.a1 IS NOT DISTINCT FROM p.a1;

-- 15. count_row_pairs: 1 row
-- How many pairs of rows those stand for.
SELECT coalesce(sum(CAST(a.copies AS DOUBLE)
    * CASE WHEN one = other THEN (a.copies - 1) / 2.0e0 ELSE b.copies END), 0)
FROM pairs AS pairs
JOIN patterns AS a ON a.site = pairs.one
JOIN patterns AS b ON b.site = pairs.other;
