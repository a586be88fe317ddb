-- The patches that are still in doubt, each cut in four across its widest axis.
WITH doubted AS (
    SELECT *, greatest({% for axis in near.axes %}{{ near.width('t', axis) }}, {% endfor %}0) AS widest
    FROM {{ patches }} AS t
    WHERE patch IN (SELECT patch_a FROM {{ doubts }} UNION ALL SELECT patch_b FROM {{ doubts }})
)
SELECT m.patch AS parent,
       m.patch * 4 - 1 + ntile(4) OVER (
           PARTITION BY m.patch
           ORDER BY CASE {% for axis in near.axes %}WHEN {{ near.width('t', axis) }} = t.widest THEN m.{{ axis }} {% endfor %}END
       ) AS patch,
       {{ near.columns | each('m.{}') }}
FROM {{ members }} AS m
JOIN doubted AS t ON t.patch = m.patch
{{ sql.cluster_by('2') }}
