SELECT c.*
FROM {{ cells }} AS c
LEFT JOIN {{ rough }} AS r ON r.g = c.g AND {{ layout.axes | each('r.c{} = c.c{}', ' AND ') }}
WHERE r.g IS NULL
UNION ALL
SELECT *
FROM (
{{ again }}
) AS again
