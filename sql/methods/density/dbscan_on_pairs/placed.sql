-- Each site that is in a cluster. A border site goes with its nearest core site, or the first such.
WITH core_parts AS (
    SELECT c.site, p.part FROM {{ core }} AS c JOIN {{ parts }} AS p ON p.node = c.node
),
ranked AS (
    SELECT one, other, row_number() OVER (PARTITION BY one ORDER BY distance, other) AS place
    FROM (
{{ claims }}
    ) AS claims
)
SELECT site, part, 'core' AS role FROM core_parts
UNION ALL
SELECT r.one, c.part, 'border' FROM ranked AS r JOIN core_parts AS c ON c.site = r.other WHERE r.place = 1
