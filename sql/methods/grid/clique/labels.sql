-- Parts are numbered from the most dimensions down, and then from the heaviest.
SELECT rid, min(part) AS part
FROM (
{{ members }}
) AS members
GROUP BY rid
