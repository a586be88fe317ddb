-- Each point's squared distance from the centre of its cluster.
SELECT cluster, w, distance * distance AS square
FROM (
    SELECT p.cluster, p.w, {{ distance }} AS distance
    FROM {{ members }} AS p
    JOIN {{ centres }} AS c ON c.cluster = p.cluster
) AS measured
