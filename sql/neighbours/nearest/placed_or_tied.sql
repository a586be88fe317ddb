SELECT one, other, distance, known AS place
FROM (
{{ placed }}
) AS placed
UNION ALL
{{ tied }}
