-- Each group's row that costs most, or the first such.
SELECT g, {{ space.columns | each }}
FROM (
    SELECT *, row_number() OVER (PARTITION BY g ORDER BY cost DESC, rid) AS place
    FROM (
{{ nearest }}
    ) AS nearest
) AS ranked
WHERE place = 1
