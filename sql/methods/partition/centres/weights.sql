{% from 'inputs/weights.sql' import total_weight %}
SELECT g, {{ total_weight(snapshot) }} AS weight FROM ({{ snapshot.usable_rows }}) AS usable GROUP BY g
