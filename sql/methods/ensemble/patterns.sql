{% from 'inputs/weights.sql' import total_weight %}
-- The different rows of labels.
SELECT g, {{ snapshot.roles.attributes | each }}, min(rid) AS first_rid, count(*) AS copies, {{ total_weight(snapshot) }} AS weight
FROM ({{ snapshot.usable_rows }}) AS usable
GROUP BY g, {{ snapshot.roles.attributes | each }}
