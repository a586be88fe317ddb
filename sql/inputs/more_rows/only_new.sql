SELECT p.*
FROM ({{ snapshot.usable_rows }}) AS p
JOIN {{ unseen }} AS given
  ON {% for id in snapshot.roles.ids %}{{ ' AND ' if not loop.first }}p.{{ id }} = {{ sql.uncollated('given.' ~ id.column.name | name, id.column) }}{% endfor %}
