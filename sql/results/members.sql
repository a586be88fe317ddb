-- The points that are in a cluster.
SELECT cluster, {{ snapshot.carried | each }}
FROM {{ labelled }}
WHERE cluster >= 0
