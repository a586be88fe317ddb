{% from 'neighbours/chance.sql' import chance %}
SELECT s.*
FROM (
{{ snapshot.source.select }}
) AS s
{% if share < 1 %}
JOIN {{ snapshot.table }} AS p
  ON {% for id in snapshot.roles.ids %}{{ ' AND ' if not loop.first }}p.{{ id }} = {{ sql.uncollated('s.' ~ id.column.name | name, id.column) }}{% endfor %}

WHERE {{ chance('p.rid', seed) }} < {{ share | double }}
{% endif %}
