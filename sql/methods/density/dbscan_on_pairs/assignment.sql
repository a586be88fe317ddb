-- Each point with the part and role of its site.
SELECT {{ snapshot.carried | each('p.{}') }}, s.part, coalesce(s.role, 'noise') AS role
FROM {{ snapshot.table }} AS p
JOIN {{ members }} AS m ON m.rid = p.rid
LEFT JOIN {{ placed }} AS s ON s.site = m.site
