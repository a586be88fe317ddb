SELECT p.rid, m.part, m.distance
FROM (
{{ members }}
) AS p
JOIN {{ model }} AS m ON m.site = p.site
