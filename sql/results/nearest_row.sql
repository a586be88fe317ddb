-- Predicting: a new row joins the cluster of the nearest clustered row, if that reaches it.

-- name: points
-- Every row with its values, its cluster, and how far it attracts new rows. This is what is saved.
SELECT {{ columns | each }}, l.cluster,
       CASE WHEN l.cluster IS NOT NULL AND {{ reach.only }}
            THEN {{ 'coalesce(r.reach, 0)' if reach.by_part else reach.most | double }}
       END AS reach,
       coalesce(l.rid = n.first_rid, FALSE) AS is_first
FROM {{ labelled }} AS l
LEFT JOIN {{ numbering }} AS n ON n.cluster = l.cluster
{% if reach.by_part %}
LEFT JOIN {{ reach.by_part }} AS r ON r.part = n.part
{% endif %}

-- name: attracting
-- Those that attract at all.
SELECT {{ range(ids) | each('id{}') }}, {{ (roles.groups + roles.read) | each }}, cluster, reach
FROM {{ sql.subquery(points) }} AS points
WHERE reach IS NOT NULL

-- name: new
-- The new rows.
SELECT rid, g, {{ (snapshot.located + snapshot.chart | list) | each }}
FROM ({{ snapshot.usable_rows }}) AS usable

-- name: both
-- Known and new rows as one table, for the kNN join.
SELECT rid, g, 1 AS w, {{ columns | each }} FROM {{ known }}
UNION ALL
SELECT place + {{ known.rows }}, g, 1, {{ columns | each }} FROM {{ new }}

-- name: voted
-- Each new row with its nearest neighbour in the cluster that most of its neighbours are in.
-- A known row at the very same place decides alone.
SELECT one, other, distance
FROM (
    SELECT *, row_number() OVER (
        PARTITION BY one ORDER BY CASE WHEN distance = 0 THEN 0 ELSE 1 END, votes DESC, place
    ) AS choice
    FROM (
        SELECT pairs.*, count(*) OVER (PARTITION BY one, k.cluster) AS votes
        FROM {{ sql.subquery(pairs) }} AS pairs
        JOIN {{ known }} AS k ON k.rid = pairs.other
{% if is_bounded %}
        WHERE distance < 1
{% endif %}
    ) AS counted
) AS ranked
WHERE choice = 1

-- name: joined
-- Each new row that its nearest known row reaches.
SELECT p.rid, CAST(k.cluster AS BIGINT) AS part, pairs.distance
FROM {{ sql.subquery(pairs) }} AS pairs
JOIN {{ known }} AS k ON k.rid = pairs.other
JOIN {{ new }} AS p ON p.place + {{ known.rows }} = pairs.one
WHERE pairs.distance <= k.reach AND k.cluster >= 0
