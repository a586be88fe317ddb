-- Clusters that label no row are numbered after those that do.
SELECT p.part, row_number() OVER (ORDER BY n.cluster NULLS LAST, p.part) - 1 AS cluster
FROM {{ parts }} AS p
LEFT JOIN {{ numbering }} AS n ON n.part = p.part
