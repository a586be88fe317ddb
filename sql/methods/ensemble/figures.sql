SELECT CAST(g AS BIGINT) AS g, first_rid, copies, weight, weight AS w FROM {{ patterns.table }} ORDER BY site
