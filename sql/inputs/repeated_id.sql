-- One id that stands in several rows, if there is any.
SELECT {{ ids | each }}, count(*) AS copies
FROM {{ points }}
GROUP BY {{ ids | each }}
HAVING count(*) > 1
ORDER BY min(rid)
LIMIT 1
