-- One core point of each cell, shuffled within each block. The shuffle affects speed only.
SELECT c.node, p.block, {{ near.columns | each('p.{}') }},
       row_number() OVER (PARTITION BY p.block ORDER BY {{ sql.shuffle('p.rid') }}) AS place
FROM {{ nodes }} AS c
JOIN {{ points }} AS p ON p.rid = c.first_rid
{{ sql.cluster_by('p.block') }}
