SELECT {{ snapshot.carried | each('p.{}') }}, s.part, s.strength, s.outlier_score
FROM (
{{ members }}
) AS p
JOIN {{ scores }} AS s ON s.site = p.site
