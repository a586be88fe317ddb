-- The eps-join runs in SQL, its default but for 16 or more Euclidean columns.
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

-- 5. located: a view
-- The points that take part, each with its cell and block.
SELECT rid, g, w, v0, v1,
       CAST(floor((v0 - 21.5e0) * 1.4169811035910465e0) AS BIGINT) * 1 + CAST(floor((v1 - 42.0e0) * 1.4169811035910465e0) AS BIGINT) * 163 AS cell,
       CAST(floor((v0 - 21.5e0) * 0.9980506822612085e0) AS BIGINT) * 1 + CAST(floor((v1 - 42.0e0) * 0.9980506822612085e0) AS BIGINT) * 116 AS block
FROM grouped
WHERE TRUE;

-- 6. typical_block: 1 row
-- How many rows share the typical row's block, estimated from a share of 1/1.
SELECT 1 + 1 * coalesce(sum(CAST(n AS DOUBLE) * (n - 1)) / sum(n), 0)
FROM (
    SELECT count(*) AS n
    FROM (SELECT * FROM grouped WHERE TRUE) AS side
    WHERE (hash(rid) & 0) = 0
    GROUP BY CAST(floor((v0 - 21.5e0) * 0.9980506822612085e0) AS BIGINT) * 1 + CAST(floor((v1 - 42.0e0) * 0.9980506822612085e0) AS BIGINT) * 116
) AS blocks;

-- 7. nearby: 240 rows
-- The points of sparse cells, whose neighbours must be counted, and all that may be near them.
-- It is `selective` where most points are in dense cells, and else takes them all.
SELECT p.cell, block, TRUE AS sparse,
       p.rid, p.g, p.w, p.v0, p.v1
FROM (
    SELECT * FROM located
) AS p
ORDER BY block;

-- 8. pending: a view
-- The points that are not yet known to be core. Each keeps count of the neighbours that it has
-- `seen`. `directions` has a bit for each step that led to some, so that phase 3 need look for
-- core points only there.
SELECT rid, block, v0, v1, 0 AS seen, 0 AS directions
FROM nearby
WHERE sparse;

-- 9. count_in_first_ring: 54 rows
-- The eps-join: the points that are short of min_pts in the first ring of blocks, which has their
-- own. A point that finds only itself gets no bit in `directions`.
WITH counted AS (
    SELECT a.rid, count(*) AS more,
           CASE WHEN count(*) > 1
                THEN bit_or(a.direction)
           END AS directions
    FROM (SELECT r.*, r.block + o.step AS reached, o.direction
     FROM pending AS r
     CROSS JOIN (VALUES (0, 16), (-1, 2), (-116, 8), (116, 32), (1, 128), (-117, 1), (115, 4), (-115, 64), (117, 256)) AS o (step, direction)) AS a
    JOIN nearby AS b ON b.block = a.reached
    WHERE (a.v0 - b.v0) * (a.v0 - b.v0) + (a.v1 - b.v1) * (a.v1 - b.v1) <= 1.0000000000000002e0
    GROUP BY a.rid
    HAVING count(*) < 5
)
SELECT p.rid, p.block, p.v0, p.v1,
       CAST(p.seen + coalesce(c.more, 0) AS BIGINT)
           AS seen,
       p.directions | coalesce(c.directions, 0) AS directions
FROM pending AS p
JOIN counted AS c ON c.rid = p.rid
WHERE p.seen + coalesce(c.more, 0) < 5
ORDER BY p.block;

-- 10. core_cells: 78 rows
-- Each cell that holds core points, with their count and bounding box.
SELECT cell, 0 AS g,
       count(*) AS n, min(rid) AS first_rid, min(v0) AS lo_v0, max(v0) AS hi_v0, min(v1) AS lo_v1, max(v1) AS hi_v1
FROM nearby AS p
WHERE sparse AND p.rid NOT IN (SELECT rid FROM count_in_first_ring)
GROUP BY cell;

-- 11. face_links: 107 rows
-- Cells side by side whose bounding boxes prove that they hold a pair of neighbours.
SELECT a.node AS one, b.node AS other
FROM core_cells AS a
JOIN core_cells AS b ON b.cell = a.cell + 1
WHERE (b.lo_v0 - a.hi_v0) * (b.lo_v0 - a.hi_v0) + greatest((a.hi_v1 - b.lo_v1), (b.hi_v1 - a.lo_v1)) * greatest((a.hi_v1 - b.lo_v1), (b.hi_v1 - a.lo_v1)) <= 1.0000000000000002e0
UNION ALL
SELECT a.node AS one, b.node AS other
FROM core_cells AS a
JOIN core_cells AS b ON b.cell = a.cell + 163
WHERE greatest((a.hi_v0 - b.lo_v0), (b.hi_v0 - a.lo_v0)) * greatest((a.hi_v0 - b.lo_v0), (b.hi_v0 - a.lo_v0)) + (b.lo_v1 - a.hi_v1) * (b.lo_v1 - a.hi_v1) <= 1.0000000000000002e0;

-- 12. parts: 78 rows
-- Rows from Python.

-- 13. cells_in_regions: 78 rows
-- The core cells, each with its part so far and the region of its low corner.
SELECT c.*, p.part, CAST(floor((lo_v0 - 21.5e0) * 0.5846445537328954e0) AS BIGINT) * 1 + CAST(floor((lo_v1 - 42.0e0) * 0.5846445537328954e0) AS BIGINT) * 69 AS region
FROM core_cells AS c
JOIN parts AS p ON p.node = c.node;

-- 14. fragments: 28 rows
-- A fragment is what a part has in one region.
SELECT region, part, min(node) AS fragment, CAST(sum(n) AS BIGINT) AS n, min(lo_v0) AS lo_v0, max(hi_v0) AS hi_v0, min(lo_v1) AS lo_v1, max(hi_v1) AS hi_v1
FROM cells_in_regions
GROUP BY region, part;

-- 15. candidates: 3 rows
-- Fragments of different parts that may hold neighbours, each pair once, with the `pairs` of
-- points that it would take to find out: none if all are neighbours.
SELECT a.fragment AS fragment_a, b.fragment AS fragment_b, a.part AS part_a, b.part AS part_b,
       CASE WHEN greatest((a.hi_v0 - b.lo_v0), (b.hi_v0 - a.lo_v0)) * greatest((a.hi_v0 - b.lo_v0), (b.hi_v0 - a.lo_v0)) + greatest((a.hi_v1 - b.lo_v1), (b.hi_v1 - a.lo_v1)) * greatest((a.hi_v1 - b.lo_v1), (b.hi_v1 - a.lo_v1)) <= 1.0000000000000002e0 THEN 0 ELSE a.n * b.n END AS pairs
FROM (SELECT r.*, r.region + o.step AS reached, o.direction
     FROM fragments AS r
     CROSS JOIN (VALUES (0, 16), (69, 32), (1, 128), (68, 4), (70, 256)) AS o (step, direction)) AS a
JOIN fragments AS b ON b.region = a.reached
WHERE a.part <> b.part
  AND (a.region < b.region OR a.fragment < b.fragment)
  AND greatest((a.lo_v0 - b.hi_v0), (b.lo_v0 - a.hi_v0), 0) * greatest((a.lo_v0 - b.hi_v0), (b.lo_v0 - a.hi_v0), 0) + greatest((a.lo_v1 - b.hi_v1), (b.lo_v1 - a.hi_v1), 0) * greatest((a.lo_v1 - b.hi_v1), (b.lo_v1 - a.hi_v1), 0) <= 1.0000000000000002e0;

-- 16. members: 28 rows
-- The different core points of the fragments in a candidate.
WITH unsettled AS (
    SELECT c.cell, t.fragment
    FROM cells_in_regions AS c
    JOIN fragments AS t ON t.region = c.region AND t.part = c.part
    WHERE t.fragment IN (
        SELECT fragment_a FROM candidates WHERE pairs > 0
        UNION ALL
        SELECT fragment_b FROM candidates WHERE pairs > 0
    )
)
SELECT DISTINCT d.fragment, p.v0, p.v1
FROM nearby AS p
JOIN unsettled AS d ON d.cell = p.cell
WHERE p.rid NOT IN (SELECT rid FROM count_in_first_ring)
ORDER BY d.fragment;

-- 17. count_pairs: 1 row
-- The pairs of points in all candidates, and in the largest.
SELECT sum(CAST(pairs AS DOUBLE)), max(pairs) FROM candidates;

-- 18. point_links: 3 rows
-- The parts that small candidates prove to be connected.
SELECT part_a AS one, part_b AS other FROM candidates WHERE pairs = 0
UNION
SELECT d.part_a, d.part_b
FROM candidates AS d
JOIN members AS a ON a.fragment = d.fragment_a
JOIN members AS b ON b.fragment = d.fragment_b
WHERE d.pairs BETWEEN 1 AND 38 AND (a.v0 - b.v0) * (a.v0 - b.v0) + (a.v1 - b.v1) * (a.v1 - b.v1) <= 1.0000000000000002e0;

-- 19. parts_2: 78 rows
-- Rows from Python.

-- 20. cell_parts: 78 rows
-- Each cell that holds core points, with the part that they belong to.
SELECT c.cell, c.n, c.first_rid, p.part
FROM core_cells AS c
JOIN parts_2 AS p ON p.node = c.node;

-- 21. outer_cores: 70 rows
-- The core points that may have a border point.
SELECT p.block, c.part, p.rid AS rid,
       p.v0, p.v1
FROM nearby AS p
JOIN cell_parts AS c ON c.cell = p.cell
WHERE p.rid NOT IN (SELECT rid FROM count_in_first_ring)
  AND p.block IN (
    WITH accompanied AS (SELECT block, directions FROM count_in_first_ring WHERE directions > 0)
    SELECT reached
    FROM (SELECT r.*, r.block + o.step AS reached, o.direction
     FROM accompanied AS r
     CROSS JOIN (VALUES (0, 16), (-1, 2), (-116, 8), (116, 32), (1, 128), (-117, 1), (115, 4), (-115, 64), (117, 256)) AS o (step, direction) WHERE (r.directions & o.direction) > 0) AS around
  )
ORDER BY p.block;

-- 22. border: 54 rows
-- Each point that is not core, with the part of its nearest core point, or NULL for noise.
-- Distances are ranked only where several parts are in reach. On a tie the smaller id wins.
WITH accompanied AS (
    SELECT * FROM count_in_first_ring WHERE directions > 0
),
claims AS (
    SELECT a.rid, min(b.part) AS part, min(b.part) < max(b.part) AS contested
    FROM (SELECT r.*, r.block + o.step AS reached, o.direction
     FROM accompanied AS r
     CROSS JOIN (VALUES (0, 16), (-1, 2), (-116, 8), (116, 32), (1, 128), (-117, 1), (115, 4), (-115, 64), (117, 256)) AS o (step, direction) WHERE (r.directions & o.direction) > 0) AS a
    JOIN outer_cores AS b ON b.block = a.reached
    WHERE (a.v0 - b.v0) * (a.v0 - b.v0) + (a.v1 - b.v1) * (a.v1 - b.v1) <= 1.0000000000000002e0
    GROUP BY a.rid
),
contested AS (
    SELECT * FROM count_in_first_ring WHERE rid IN (SELECT rid FROM claims WHERE contested)
),
ranked AS (
    SELECT a.rid, b.part,
           row_number() OVER (
               PARTITION BY a.rid ORDER BY sqrt((a.v0 - b.v0) * (a.v0 - b.v0) + (a.v1 - b.v1) * (a.v1 - b.v1)), b.rid
           ) AS place
    FROM (SELECT r.*, r.block + o.step AS reached, o.direction
     FROM contested AS r
     CROSS JOIN (VALUES (0, 16), (-1, 2), (-116, 8), (116, 32), (1, 128), (-117, 1), (115, 4), (-115, 64), (117, 256)) AS o (step, direction) WHERE (r.directions & o.direction) > 0) AS a
    JOIN outer_cores AS b ON b.block = a.reached
    WHERE (a.v0 - b.v0) * (a.v0 - b.v0) + (a.v1 - b.v1) * (a.v1 - b.v1) <= 1.0000000000000002e0
),
attached AS (
    SELECT rid, part FROM claims WHERE NOT contested
    UNION ALL
    SELECT rid, part FROM ranked WHERE place = 1
)
SELECT p.rid, a.part
FROM count_in_first_ring AS p
LEFT JOIN attached AS a ON a.rid = p.rid;

-- 23. numbering: 4 rows
-- Each cluster's size and first row, by which it is numbered.
SELECT part, min(first_rid) AS first_rid, CAST(sum(n) AS BIGINT) AS size
FROM (
-- The parts' sizes and first rows, from cells and not from points. Clusters are numbered by it.
SELECT part, first_rid, n FROM cell_parts
UNION ALL
SELECT part, rid, 1 FROM border WHERE part IS NOT NULL
) AS census
GROUP BY part;

-- 24. count_clustered: 1 row
-- How many rows are in a cluster, and in the largest.
SELECT coalesce(sum(size), 0), coalesce(max(size), 0) FROM numbering;

-- 25. labelled: a view
-- Every row of the snapshot with its cluster: -1 for noise, NULL if it was skipped.
SELECT a.rid, a.g, a.w, a.v0, a.v1,
       CAST(coalesce(n.cluster, -1) AS INTEGER) AS cluster, a.role
FROM (
-- Each point with its part and role. Those of dense cells, usually most, need one small join.
SELECT p.rid, p.g, p.w, p.v0, p.v1,
       CASE WHEN o.rid IS NULL THEN c.part ELSE o.part END AS part,
       CASE WHEN o.rid IS NULL THEN 'core'
            WHEN o.part IS NULL THEN 'noise'
            ELSE 'border' END AS role
FROM nearby AS p
LEFT JOIN cell_parts AS c ON c.cell = p.cell
LEFT JOIN border AS o ON o.rid = p.rid
WHERE p.sparse
) AS a
LEFT JOIN numbering AS n ON n.part = a.part;
