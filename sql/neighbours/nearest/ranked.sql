-- Each row's {{ k }} nearest among these pairs.
SELECT one, other, distance, CAST(place AS INTEGER) AS place
FROM (
    SELECT *, row_number() OVER (PARTITION BY one ORDER BY distance, other) AS place
    FROM (
{{ pairs }}
    ) AS candidates
    WHERE one <> other AND distance IS NOT NULL
) AS ranked
WHERE place <= {{ k }}
