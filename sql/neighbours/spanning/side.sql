SELECT s.*
FROM {{ sites }} AS s
JOIN {{ state }} AS t ON t.rid = s.rid
WHERE t.core <= {{ radius | double }}{{ ' AND t.outside' if outside }}
