SELECT p.*, l.{{ ids[0][1].column.name | name }} IS NOT NULL AS is_known{% for column, name in names.items() %}, l.{{ name | name }} AS saved_{{ column }}{% endfor %}

FROM {{ snapshot.table }} AS p
LEFT JOIN {{ labels }} AS l
  ON {% for ours, theirs in ids %}{{ ' AND ' if not loop.first }}{{ sql.comparable('p.' ~ ours, ours.column, theirs.column) }} = {{ sql.comparable('l.' ~ theirs.column.name | name, theirs.column, ours.column) }}{% endfor %}
