{% from 'neighbours/eps_join.sql' import box %}
-- The size and bounding box of each piece.
SELECT parent, patch, count(*) AS n, {{ box(near) }}
FROM {{ members }}
GROUP BY parent, patch
