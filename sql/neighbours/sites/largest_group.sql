SELECT coalesce(max(n), 0) FROM (SELECT count(*) AS n FROM {{ sites }} GROUP BY g) AS sizes
