SELECT CAST(g AS BIGINT) AS g
{% for column in columns %}
     , min({{ column }}) AS lo_{{ loop.index0 }}, max({{ column }}) AS hi_{{ loop.index0 }}
{% endfor %}
FROM ({{ snapshot.usable_rows }}) AS usable
GROUP BY g
ORDER BY 1
