SELECT p.*, s.site
FROM ({{ patterns.snapshot.usable_rows }}) AS p
JOIN {{ patterns.table }} AS s
  ON s.g = p.g{% for field in patterns.snapshot.roles.attributes %} AND {{ sql.same('s.' ~ field, 'p.' ~ field) }}{% endfor %}
