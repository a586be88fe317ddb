SELECT site, {{ sql.as_double('w') }} AS w
FROM (
{{ members }}
) AS members
ORDER BY g, rid
