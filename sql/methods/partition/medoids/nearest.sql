{% from 'methods/partition/medoids/to_medoids.sql' import to_medoids %}
-- Each row's nearest medoid, or the first such. A medoid goes with itself.
WITH distances AS (
    {{ to_medoids(snapshot, medoids, own) }}
)
SELECT d.rid, coalesce(min(CASE WHEN is_medoid THEN part END), min(part)) AS part, min(d.distance) AS distance
FROM distances AS d
JOIN (SELECT rid, min(distance) AS distance FROM distances GROUP BY rid) AS n ON n.rid = d.rid AND n.distance = d.distance
GROUP BY d.rid
