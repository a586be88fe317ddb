SELECT rid, min(part) AS part, min(degree) AS degree, min(log_density) AS log_density
FROM (
{{ degrees }}
) AS degrees
WHERE score = best
GROUP BY rid
