-- The least and the most that a group's largest element is.
SELECT min(nullif(size, 0)), max(size)
FROM (
    SELECT max(abs(e)) AS size
    FROM (SELECT g, {{ sql.elements('v0') }} AS e FROM {{ snapshot.table }}) AS listed
    GROUP BY g
) AS sizes
