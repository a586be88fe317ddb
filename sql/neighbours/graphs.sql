-- name: links
SELECT one, other, distance
FROM (
{{ pairs }}
) AS pairs
WHERE one <> other
