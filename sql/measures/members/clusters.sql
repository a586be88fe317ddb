{% from 'inputs/weights.sql' import total_weight %}
SELECT g, label, is_noise, min(rid) AS first_rid, count(*) AS size, {{ total_weight(snapshot) }} AS weight
FROM {{ labelled }}
WHERE label IS NOT NULL{{ ' AND NOT is_noise' if not has_noise }}
GROUP BY g, label, is_noise{{ ', CASE WHEN is_noise THEN rid END' if apart }}
