SELECT CAST(g AS BIGINT) AS g, first_rid, copies, weight, w FROM {{ sites }} ORDER BY rid
