{% from 'neighbours/eps_join.sql' import box %}
-- Each cell that holds core points, with their count and bounding box.
{% if core.dense_cells %}
SELECT * FROM {{ core.dense_cells }}
UNION ALL
{% endif %}
SELECT cell, {{ 'min(g)' if snapshot.roles.groups else '0' }} AS g, count(*) AS n, min(rid) AS first_rid, {{ box(near) }}
FROM {{ core.nearby }} AS p
WHERE sparse AND {{ sql.absent('p.rid', core.noncore, 'rid') }}
GROUP BY cell
