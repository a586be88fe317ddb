SELECT p.g, pairs.distance
FROM ({{ rows }}) AS p
JOIN (
{{ pairs }}
) AS pairs ON pairs.one = p.rid
ORDER BY p.g, p.rid
