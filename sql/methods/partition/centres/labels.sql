{% from 'methods/partition/centres/costs.sql' import as_distance %}
SELECT rid, CAST(g AS BIGINT) * {{ k }} + j AS part, {{ as_distance(metric) }} AS distance
FROM (
{{ nearest }}
) AS nearest
