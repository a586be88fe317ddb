SELECT part, rid AS first_rid, 1 AS n
FROM (
{{ rows }}
) AS assigned
WHERE part IS NOT NULL
