-- Each pair of different points that has a distance, in both directions.
SELECT one, other, min(distance) AS distance
FROM (
    SELECT one, other, distance FROM {{ pairs }}
    UNION ALL
    SELECT other, one, distance FROM {{ pairs }}
) AS both_ways
WHERE one <> other AND distance IS NOT NULL
GROUP BY one, other
