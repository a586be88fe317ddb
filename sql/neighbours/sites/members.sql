SELECT p.*, s.rid AS site
FROM ({{ snapshot.usable_rows }}) AS p
{% if sites.has_copies %}
JOIN {{ sites.table }} AS s
  ON s.g = p.g{% for column in snapshot.measured %} AND {{ sql.same('s.' ~ column, 'p.' ~ column) }}{% endfor %}
{% else %}
JOIN {{ sites.table }} AS s ON s.first_rid = p.rid
{% endif %}
