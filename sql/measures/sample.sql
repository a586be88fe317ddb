-- The sample on which pairs are measured, and its silhouettes.
{% from 'neighbours/sampling.sql' import chance %}

-- name: drawn
-- Each cluster's share of its rows, with a `lot` that puts them in a random order.
SELECT p.g, p.c, p.rid AS first_rid, 1 AS copies,
 {{ sql.as_double('p.w') }} AS weight, {{ sql.as_double('p.w') }} AS w,
       {{ chance('p.rid', seed) }} AS lot{{ members.snapshot.located | each(', p.{}', '') }}
FROM ({{ members.rows }}) AS p
JOIN {{ shares }} AS s ON s.c = p.c
WHERE {{ chance('p.rid', seed) }} < s.share

-- name: lots
-- The same lots, for rows that the driver holds.
SELECT {{ chance('rid', seed) }} AS lot FROM ({{ snapshot.usable_rows }}) AS usable ORDER BY g, rid

-- name: figures
-- The cluster and weight of each row in the sample.
SELECT c, w FROM {{ sample }} ORDER BY rid

-- name: totals
-- Each row's weighted distances to the rows of each cluster, summed. Gower's distance is at most 1.
SELECT a.rid, b.c,
 sum(b.w * coalesce({{ snapshot.distance('a', 'b') }}, 1)) AS total, count(*) AS n
FROM {{ snapshot.table }} AS a
JOIN {{ snapshot.table }} AS b ON b.g = a.g AND b.rid <> a.rid
{% if snapshot.supplied %}
JOIN {{ snapshot.supplied }} AS supplied ON supplied.one = a.rid AND supplied.other = b.rid
{% endif %}
GROUP BY a.rid, b.c

-- name: silhouettes
-- Each source row with its silhouette and the nearest other cluster.
SELECT p.*, p.label AS cluster, near.label AS neighbour, s.silhouette
FROM {{ members.snapshot.table }} AS p
LEFT JOIN {{ values }} AS s ON s.rid = p.rid
LEFT JOIN {{ members.clusters }} AS near ON near.c = s.neighbour

-- name: labels_of_sites
-- Each site has the label of its first row.
SELECT CAST(coalesce(r.{{ column }}, -1) AS BIGINT) AS label
FROM {{ sites }} AS s
LEFT JOIN {{ rows }} AS r ON r.rid = s.rid
ORDER BY s.site
