{% from 'neighbours/eps_join.sql' import outer_box %}
-- What each part has in each region.
SELECT region, part, min(node) AS patch, CAST(sum(n) AS BIGINT) AS n, {{ outer_box(near) }}
FROM {{ placed }}
GROUP BY region, part
