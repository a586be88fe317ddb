-- The patches that are still in doubt, each cut in four across its widest axis.
WITH doubted AS (
    SELECT *, greatest({{ near.axes | each('hi_{} / 2 - lo_{} / 2') }}, 0) AS widest
    FROM {{ patches }}
    WHERE patch IN (SELECT patch_a FROM {{ doubts }} UNION ALL SELECT patch_b FROM {{ doubts }})
)
SELECT m.patch AS parent,
       m.patch * 4 - 1 + ntile(4) OVER (
           PARTITION BY m.patch
           ORDER BY CASE {{ near.axes | each('WHEN t.hi_{} / 2 - t.lo_{} / 2 = t.widest THEN m.{}', ' ') }} END
       ) AS patch,
       {{ near.columns | each('m.{}') }}
FROM {{ members }} AS m
JOIN doubted AS t ON t.patch = m.patch
{{ sql.cluster_by('2') }}
