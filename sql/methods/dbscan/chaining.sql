-- Whether the largest cluster is a chain of unlike rows.

-- name: largest
-- That cluster.
SELECT cluster, size FROM {{ numbering }} ORDER BY size DESC, cluster LIMIT 1

-- name: members
-- Its rows.
SELECT rid FROM {{ labelled }} WHERE cluster = {{ cluster }}

-- name: distances
-- Between a few of them.
SELECT {{ snapshot.distance('a', 'b') }} AS distance
FROM {{ sample }} AS a
JOIN {{ sample }} AS b ON a.rid < b.rid
