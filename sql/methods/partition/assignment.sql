SELECT {{ snapshot.carried | each('p.{}') }}, l.part{{ own | each(', l.{}', '') }}
FROM ({{ snapshot.usable_rows }}) AS p
JOIN {{ labels }} AS l ON l.rid = p.rid
