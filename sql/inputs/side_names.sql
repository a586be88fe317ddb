SELECT both_tables.rid{% for field in copy.roles.ids %}, own.{{ field }} AS id{{ loop.index0 }}{% endfor %}

FROM {{ both }} AS both_tables
JOIN {{ copy.table }} AS own ON own.rid = both_tables.own_rid
WHERE both_tables.side = {{ side }}
