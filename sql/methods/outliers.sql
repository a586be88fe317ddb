-- Scores of how strange each row is, from the kNN join.

-- name: reaches
-- A row reaches a neighbour no sooner than at that one's own k-distance.
SELECT n.one AS rid, 1 AS w, greatest(n.distance, k.k_distance) AS reach
FROM {{ nearest }} AS n
JOIN (SELECT one, max(distance) AS k_distance FROM {{ nearest }} GROUP BY one) AS k
  ON k.one = n.other

-- name: densities
-- The local reachability density. Among copies it would be infinite.
SELECT rid, 1 / CASE WHEN reach > 0 THEN reach ELSE {{ least | double }} END AS density,
       reach = 0 AS is_heap
FROM {{ reaches }}

-- name: neighbours_densities
-- Those of each row's neighbours.
SELECT n.one AS rid, 1 AS w, d.density
FROM {{ nearest }} AS n
JOIN {{ densities }} AS d ON d.rid = n.other

-- name: factors
-- The local outlier factor: the neighbours' mean density over the row's own.
SELECT own.rid, around.density / own.density AS score
FROM {{ densities }} AS own
JOIN {{ around }} AS around ON around.rid = own.rid

-- name: count_heaped
-- The rows that have only copies for neighbours.
SELECT count(*) FROM {{ densities }} WHERE is_heap

-- name: k_distances
-- The k-distance as the score.
SELECT rid, k_distance AS score FROM {{ sql.subquery(rows) }} AS found

-- name: scored
-- Every row, with its score if it has one.
SELECT p.*, s.score FROM {{ points }} AS p LEFT JOIN {{ scores }} AS s ON s.rid = p.rid

-- name: strangest
-- The rows with the highest scores.
SELECT p.*
FROM {{ scored }} AS p
WHERE score IS NOT NULL
ORDER BY score DESC, rid
LIMIT {{ limit }}
