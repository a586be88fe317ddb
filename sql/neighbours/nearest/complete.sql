-- The neighbours of the rows that have found all {{ k }}.
SELECT one, other, distance, place
FROM (
    SELECT *, count(*) OVER (PARTITION BY one) AS found
    FROM (
{{ ranked }}
    ) AS nearest
) AS counted
WHERE found = {{ k }}
