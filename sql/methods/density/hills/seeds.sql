SELECT CAST(g AS BIGINT) AS g, first_rid, copies, {{ axes | each }}, weight FROM {{ bins }} ORDER BY site
