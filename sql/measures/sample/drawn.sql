{% from 'neighbours/chance.sql' import chance %}
SELECT p.g, p.c, p.rid AS first_rid, 1 AS copies, {{ sql.as_double('p.w') }} AS weight, {{ sql.as_double('p.w') }} AS w,
       {{ chance('p.rid', seed) }} AS lot{{ members.snapshot.located | each(', p.{}', '') }}
FROM ({{ members.rows }}) AS p
JOIN {{ shares }} AS s ON s.c = p.c
WHERE {{ chance('p.rid', seed) }} < s.share
