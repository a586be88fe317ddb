-- Under Gower's metric, rows with no column in common are as far apart as can be.
SELECT one, other, coalesce(distance, 1) AS distance
FROM (
{{ pairs }}
) AS measured
