SELECT p.rid, l.{{ label | name }} AS cluster
FROM (
{{ labels }}
) AS l
JOIN {{ snapshot.table }} AS p
  ON {% for id in snapshot.roles.ids %}{{ ' AND ' if not loop.first }}p.{{ id }} = l.{{ id.column.name | name }}{% endfor %}
