SELECT {{ snapshot.carried | each('p.{}') }}, l.part
FROM ({{ snapshot.usable_rows }}) AS p
LEFT JOIN {{ parts }} AS l ON l.rid = p.rid
