-- The points that are in a cluster.
SELECT cluster, {{ columns | each }}
FROM {{ labelled }}
WHERE cluster >= 0
