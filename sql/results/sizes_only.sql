-- A row for each cluster, where there are no coordinates to describe it by.
SELECT CAST(cluster AS INTEGER) AS cluster, size FROM {{ numbering }}
