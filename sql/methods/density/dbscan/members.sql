-- The different core points of the patches that are in doubt.
WITH doubted AS (
    SELECT c.cell, t.patch
    FROM {{ placed }} AS c
    JOIN {{ patches }} AS t ON t.region = c.region AND t.part = c.part
    WHERE t.patch IN (
        SELECT patch_a FROM {{ doubts }} WHERE pairs > 0
        UNION ALL
        SELECT patch_b FROM {{ doubts }} WHERE pairs > 0
    )
)
SELECT DISTINCT d.patch, {{ near.columns | each('p.{}') }}
FROM {{ core.nearby if core.all_are_nearby else points }} AS p
JOIN doubted AS d ON d.cell = p.cell
WHERE {{ sql.absent('p.rid', core.noncore, 'rid') }}
{{ sql.cluster_by('d.patch') }}
