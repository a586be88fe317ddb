-- Each pair of different nodes once.
SELECT least(one, other) AS one, greatest(one, other) AS other, max(value) AS value
FROM (
{{ links }}
) AS links
WHERE one <> other
GROUP BY 1, 2
