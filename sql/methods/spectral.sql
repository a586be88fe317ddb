-- name: assignment
SELECT {{ snapshot.carried | each('p.{}') }}, s.part
FROM (
{{ members }}
) AS p
JOIN {{ parts }} AS s ON s.site = p.site
