{% from 'methods/partition/medoids/to_medoids.sql' import to_medoids %}
-- Each group's sum of distances to the nearest medoid.
SELECT g, sum(cost) AS cost, count(*) AS n
FROM (
    SELECT rid, g, min(w * distance) AS cost
    FROM (
    {{ to_medoids(snapshot, medoids, true) }}
    ) AS distances
    GROUP BY rid, g
) AS nearest
GROUP BY g
