SELECT {{ patterns.snapshot.carried | each('p.{}') }}, s.part, s.confidence
FROM (
{{ patterns.members }}
) AS p
JOIN {{ parts }} AS s ON s.site = p.site
