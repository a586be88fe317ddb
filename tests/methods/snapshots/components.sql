-- Merging the components runs in SQL, as execution asks.

-- 1. source: 3 rows
-- Rows from Python.

-- 2. edges: 3 rows
-- The ends of each edge, and its value.
SELECT
       source."a" AS a,
       source."b" AS b,
       1.0e0 AS value
FROM (
SELECT * FROM source
) AS source;

-- 3. nodes: 5 rows
-- Every end of an edge, once.
SELECT a AS id0 FROM edges WHERE a IS NOT NULL
UNION
SELECT b FROM edges WHERE b IS NOT NULL;

-- 4. as_points: a view
-- The nodes as the rows of a snapshot.
SELECT node AS rid, id0, 0 AS g, 1 AS w FROM nodes;

-- 5. singletons: a view
-- Each node as a part of its own.
SELECT node, node AS part FROM nodes;

-- 6. contracted: 3 rows
-- The edges that still run between different parts, each once.
SELECT DISTINCT least(a.part, b.part) AS one, greatest(a.part, b.part) AS other
FROM (
-- The edges that pass the threshold. One with a missing value does not.
SELECT one, other
FROM (
-- The edges between numbered nodes.
SELECT a.node AS one, b.node AS other, e.value
FROM edges AS e
JOIN nodes AS a ON a.id0 = e.a
JOIN nodes AS b ON b.id0 = e.b
) AS links
) AS e
JOIN singletons AS a ON a.node = e.one
JOIN singletons AS b ON b.node = e.other
WHERE a.part <> b.part;

-- 7. hooks: 5 rows
-- For each node that has an edge, the first of itself and its neighbours.
WITH ends AS (
    SELECT one AS node, other AS neighbour FROM contracted
    UNION ALL
    SELECT other, one FROM contracted
)
SELECT node, least((node * 1826701614 + 1367864807) % 2147483647 * 2147483648 + node, min((neighbour * 1826701614 + 1367864807) % 2147483647 * 2147483648 + neighbour)) % 2147483648 AS hook
FROM ends
GROUP BY node;

-- 8. merged: 5 rows
-- Each node's part: where three hooks in a row lead. Few chains are longer.
SELECT a.node, c.hook AS part
FROM hooks AS a
JOIN hooks AS b ON b.node = a.hook
JOIN hooks AS c ON c.node = b.hook;

-- 9. contracted_2: 0 rows
-- The edges that still run between different parts, each once.
SELECT DISTINCT least(a.part, b.part) AS one, greatest(a.part, b.part) AS other
FROM contracted AS e
JOIN merged AS a ON a.node = e.one
JOIN merged AS b ON b.node = e.other
WHERE a.part <> b.part;

-- 10. composed: 5 rows
-- Two renamings as one. A part that the second does not know was already complete.
SELECT a.node, coalesce(b.part, a.part) AS part
FROM singletons AS a
LEFT JOIN merged AS b ON b.node = a.part;

-- 11. numbering: 2 rows
-- Each cluster's size and first row, by which it is numbered.
SELECT part, min(first_rid) AS first_rid, CAST(sum(n) AS BIGINT) AS size
FROM (
-- The rows of each part, where a method has no cheaper way to count them.
SELECT part, rid AS first_rid, 1 AS n
FROM (
-- Each node with its part.
SELECT n.*, p.part
FROM as_points AS n
JOIN composed AS p ON p.node = n.rid
) AS assigned
WHERE part IS NOT NULL
) AS census
GROUP BY part;

-- 12. count_clustered: 1 row
-- How many rows are in a cluster, and in the largest.
SELECT coalesce(sum(size), 0), coalesce(max(size), 0) FROM numbering;

-- 13. labelled: a view
-- Every row of the snapshot with its cluster: -1 for noise, NULL if it was skipped.
SELECT a.rid, a.g, a.w, a.id0,
       CAST(coalesce(n.cluster, -1) AS INTEGER) AS cluster
FROM (
-- Each node with its part.
SELECT n.*, p.part
FROM as_points AS n
JOIN composed AS p ON p.node = n.rid
) AS a
LEFT JOIN numbering AS n ON n.part = a.part;
