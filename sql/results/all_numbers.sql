-- Clusters that label no row are numbered after those that do.
SELECT p.part, coalesce(n.cluster, row_number() OVER (ORDER BY n.cluster NULLS FIRST, p.part) + {{ first - 1 }}) AS cluster
FROM {{ parts }} AS p
LEFT JOIN {{ numbering }} AS n ON n.part = p.part
