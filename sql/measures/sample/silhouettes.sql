SELECT p.*, p.label AS cluster, near.label AS neighbour, s.silhouette
FROM {{ members.snapshot.table }} AS p
LEFT JOIN {{ values }} AS s ON s.rid = p.rid
LEFT JOIN {{ members.clusters }} AS near ON near.c = s.neighbour
