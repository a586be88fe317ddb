{% from 'neighbours/eps_join.sql' import box %}
-- Cells that hold min_pts. Their points are all neighbours, and so all core.
SELECT cell, min(g) AS g, count(*) AS n, min(rid) AS first_rid, {{ box(near) }}
FROM {{ points }}
GROUP BY cell
HAVING {{ 'sum(mass)' if weighted else 'count(*)' }} >= {{ min_pts }}
