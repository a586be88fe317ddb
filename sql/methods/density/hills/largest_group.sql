{{ snapshot.usable_rows }}
{% if snapshot.group_count > 1 %}
  AND g = (SELECT g FROM ({{ snapshot.usable_rows }}) AS usable GROUP BY g ORDER BY count(*) DESC, min(rid) LIMIT 1)
{% endif %}
