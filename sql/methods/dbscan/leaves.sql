-- DBSCAN on the leaves of neighbours/leaves.sql, whose `points` are sites with the weight `w`.
--
-- Counting: pending, and then hits and still_pending for ever more leaves around a point's own.
-- Connecting: known_links, and then members and links for ever more of the core points.
-- `near` writes the tests of distance.
{% from 'neighbours/leaves.sql' import visiting %}

-- name: pending
-- The points that are not core by themselves. Each keeps count of the weight that it has `seen`.
SELECT rid, leaf, {{ near.columns | each }}, {{ sql.as_double(0) }} AS seen
FROM {{ leaves.points }}
WHERE w < {{ min_pts }}

-- name: same_run
-- For each leaf, the others in its run of about {{ run }} rows of the tree's order.
WITH runs AS (
    SELECT *, start - start % {{ run }} AS run FROM {{ leaves.nodes }} WHERE is_leaf
)
SELECT a.node AS seeker, b.*
FROM runs AS a
JOIN runs AS b ON b.run = a.run AND b.g = a.g AND b.node <> a.node

-- name: other_runs
-- Of these pairs of leaves, those in different runs of {{ run }} rows.
SELECT l.*
FROM {{ sql.subquery(pairs) }} AS l
JOIN {{ leaves.nodes }} AS own ON own.node = l.seeker
WHERE own.start - own.start % {{ run }} <> l.start - l.start % {{ run }}

-- name: hits
-- The eps-join: each leaf in which a pending point has neighbours, their weight, and one of them.
SELECT a.rid, b.leaf, sum(b.w) AS more, min(b.rid) AS other
{% if others %}
FROM {{ visiting(pending, others, leaves, near.radius) }} AS a
JOIN {{ leaves.points }} AS b ON b.leaf = a.reached
{% else %}
FROM {{ pending }} AS a
JOIN {{ leaves.points }} AS b ON b.leaf = a.leaf
{% endif %}
WHERE {{ near.within('a', 'b') }}
GROUP BY a.rid, b.leaf

-- name: still_pending
-- Those that are still short of min_pts. After the last hits, they are not core.
SELECT p.rid, p.leaf, {{ near.columns | each('p.{}') }}, p.seen + coalesce(h.more, 0) AS seen
FROM {{ pending }} AS p
LEFT JOIN (SELECT rid, sum(more) AS more FROM {{ hits }} GROUP BY rid) AS h ON h.rid = p.rid
WHERE p.seen + coalesce(h.more, 0) < {{ min_pts }}

-- name: known_links
-- The pairs of core points that counting came across.
SELECT rid AS one, other
FROM ({{ hits | each('SELECT * FROM {}', ' UNION ALL ') }}) AS h
WHERE rid <> other
  AND {{ sql.absent('h.rid', noncore, 'rid') }}
  AND {{ sql.absent('h.other', noncore, 'rid') }}

-- name: members
-- The core points, each with its part so far.
SELECT p.rid, p.leaf, {{ near.columns | each('p.{}') }}, c.part
FROM {{ leaves.points }} AS p
JOIN {{ parts }} AS c ON c.node = p.rid
WHERE {{ sql.absent('p.rid', noncore, 'rid') }}

-- name: asking
-- A share of 1/{{ stride }} of them. A link has an end outside the largest part, so that is spared.
SELECT *
FROM {{ members }}
WHERE ({{ sql.shuffle('rid') }} & {{ stride - 1 }}) = 0
  AND part <> (SELECT part FROM {{ members }} GROUP BY part ORDER BY count(*) DESC, part LIMIT 1)

-- name: links
-- The other parts in which these have neighbours.
SELECT DISTINCT a.part AS one, b.part AS other
FROM {{ visiting(asking, others, leaves, near.radius, 'r.part <> l.part') }} AS a
JOIN {{ members }} AS b ON b.leaf = a.reached
WHERE a.part <> b.part AND {{ near.within('a', 'b') }}

-- name: roles
-- Each site that is in a cluster. A border point looks only into the leaves where it had hits, and
-- joins the nearest core point, or on a tie the first.
WITH ranked AS (
    SELECT a.rid, b.part,
           row_number() OVER (
               PARTITION BY a.rid ORDER BY {{ near.distance('a', 'b') }}, b.rid
           ) AS place
    FROM ({{ hits | each('SELECT rid, leaf FROM {}', ' UNION ALL ') }}) AS h
    JOIN {{ noncore }} AS a ON a.rid = h.rid
    JOIN {{ members }} AS b ON b.leaf = h.leaf
    WHERE {{ near.within('a', 'b') }}
)
SELECT rid AS site, part, 'core' AS role FROM {{ members }}
UNION ALL
SELECT rid, part, 'border' FROM ranked WHERE place = 1

-- name: census
-- The first row and the number of rows of each of these sites.
SELECT r.part, r.role, s.first_rid, s.copies AS n
FROM {{ roles }} AS r
JOIN {{ sites }} AS s ON s.rid = r.site

-- name: count_core
-- How many rows are core.
SELECT CAST(coalesce(sum(n), 0) AS BIGINT) FROM {{ sql.subquery(census) }} AS c WHERE role = 'core'

-- name: assignment
-- Each point with the part and role of its site.
SELECT {{ snapshot.carried | each('p.{}') }}, r.part, coalesce(r.role, 'noise') AS role
FROM {{ sql.subquery(rows) }} AS p
LEFT JOIN {{ roles }} AS r ON r.site = p.site
