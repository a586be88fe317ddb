-- name: pairs
SELECT a.rid AS one, b.rid AS other
FROM {{ left }} AS a
JOIN {{ right }} AS b ON b.g = a.g{{ ' AND a.rid < b.rid' if half }}

-- name: measured
-- Under Gower's metric, rows with no column in common are as far apart as can be.
SELECT one, other, coalesce(distance, 1) AS distance
FROM (
{{ pairs }}
) AS measured
