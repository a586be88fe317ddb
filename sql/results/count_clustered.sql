-- How many rows are in a cluster.
SELECT coalesce(sum(size), 0) FROM {{ numbering }}
