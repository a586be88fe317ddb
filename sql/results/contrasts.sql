-- How many of its group's deviations each cluster's mean lies off.
SELECT c.cluster, {{ scaled | each }}
FROM {{ centres }} AS c
JOIN (SELECT DISTINCT cluster, g FROM {{ members }}) AS m ON m.cluster = c.cluster
JOIN {{ scales }} AS s ON s.g = m.g
