-- What compiled code and SciPy read: coordinates, the links of a graph, and distances.

-- name: positions
-- The rows' coordinates.
SELECT rid, g, {{ columns | each }}
FROM ({{ side.rows }}) AS side{{ ' ORDER BY g, rid' if ordered }}

-- name: links
-- The links of a neighbour graph.
SELECT one, other, distance
FROM {{ sql.subquery(pairs) }} AS pairs
WHERE one <> other

-- name: pairs
-- All pairs within groups, for a matrix that only SQL can measure.
SELECT a.rid AS one, b.rid AS other
FROM {{ left }} AS a
JOIN {{ right }} AS b ON b.g = a.g{{ ' AND a.rid < b.rid' if half }}

-- name: measured
-- Under Gower's metric, rows with no column in common are as far apart as can be.
SELECT one, other, coalesce(distance, 1) AS distance
FROM {{ sql.subquery(pairs) }} AS measured
