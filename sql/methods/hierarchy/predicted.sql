SELECT p.rid, s.part, s.leaf
FROM (
{{ located }}
) AS p
JOIN {{ parts }} AS s ON s.site = p.site
