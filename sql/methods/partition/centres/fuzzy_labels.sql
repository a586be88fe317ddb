{% from 'methods/partition/centres/costs.sql' import as_distance %}
SELECT rid, min(part) AS part, min({{ as_distance(snapshot.metric) }}) AS distance, min(degree) AS degree
FROM (
{{ degrees }}
) AS degrees
WHERE cost = least_cost
GROUP BY rid
