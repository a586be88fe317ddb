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

-- name: joined
-- Each new row that its nearest known row reaches.
SELECT p.rid, CAST(k.cluster AS BIGINT) AS part, pairs.distance
FROM {{ sql.subquery(pairs) }} AS pairs
JOIN {{ known }} AS k ON k.rid = pairs.other
JOIN {{ new }} AS p ON p.place + {{ known.rows }} = pairs.one
WHERE pairs.distance <= k.reach AND k.cluster >= 0
