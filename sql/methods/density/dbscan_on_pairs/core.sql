-- The sites whose neighbourhood, themselves included, holds min_pts.
SELECT site
FROM (
    SELECT site, mass FROM {{ sites }}
    UNION ALL
    SELECT p.one, s.mass FROM {{ pairs }} AS p JOIN {{ sites }} AS s ON s.site = p.other
    UNION ALL
    SELECT p.other, s.mass FROM {{ pairs }} AS p JOIN {{ sites }} AS s ON s.site = p.one
) AS neighbourhoods
GROUP BY site
HAVING sum(mass) >= {{ min_pts }}
