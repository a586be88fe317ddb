SELECT given.*
FROM {{ rows }} AS given
LEFT JOIN {{ fitted.table }} AS known
  ON {% for id in fitted.roles.ids %}{{ ' AND ' if not loop.first }}known.{{ id }} = {{ sql.uncollated('given.' ~ id.column.name | name, id.column) }}{% endfor %}

WHERE known.rid IS NULL
