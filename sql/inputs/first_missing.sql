-- The id of the first row that lacks this value.
SELECT {{ ids | each }}
FROM {{ points }}
WHERE {{ value }} IS NULL
ORDER BY rid
LIMIT 1
