SELECT site, count(*) AS n
FROM (
{{ located }}
) AS located
GROUP BY site
