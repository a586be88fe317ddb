-- What compiled code and SciPy read: coordinates, the links of a graph, and distances.
{% from 'inputs/macros.sql' import on_grain %}

-- name: keys
-- All that the driver knows of long rows, but for their values.
SELECT rid, CAST(g AS BIGINT) AS g, {{ sql.as_double(weight or on_grain(snapshot)) }} AS w
FROM {{ sql.subquery(rows) }} AS side
ORDER BY 2, 1

-- name: values
-- Those values.
SELECT rid, {{ columns | each }}
FROM {{ sql.subquery(rows) }} AS side{{ ' ORDER BY g, rid' if ordered is defined }}

-- name: count_entries
-- How many entries sparse rows have in all.
SELECT coalesce(sum({{ sql.list_length(keys) }}), 0) FROM {{ sql.subquery(rows) }} AS side

-- name: chosen
-- The rows whose rids the driver has picked.
SELECT * FROM {{ sql.subquery(rows) }} AS side WHERE rid IN (SELECT rid FROM {{ chosen }})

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
