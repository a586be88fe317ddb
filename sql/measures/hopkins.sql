-- Hopkins' statistic: how far the nearest row is from uniform probes, and from real rows.
{% from 'neighbours/sampling.sql' import chance %}

-- name: boxes
-- Each group's bounding box, in which probes are drawn.
SELECT g, {{ snapshot.roles.groups | each('{}, ', '') }}count(*) AS n,
       min(rid) AS first, max(rid) AS last,
       {{ snapshot.roles.values | each('min({}) AS low_{}, max({}) AS high_{}') }}
FROM ({{ snapshot.usable_rows }}) AS usable
GROUP BY g{{ snapshot.roles.groups | each(', {}', '') }}
ORDER BY min(rid)

-- name: both
-- The rows and the probes in one table.
SELECT rid, g, 1 AS w, {{ columns | each }}, TRUE AS is_real
FROM ({{ snapshot.usable_rows }}) AS usable
UNION ALL
SELECT rid, g, 1, {{ columns | each }}, FALSE
FROM {{ probes }}
WHERE {{ columns | each('{} IS NOT NULL', ' AND ') }}

-- name: sample
-- Comfortably more rows of each group than are wanted, or all.
SELECT p.*
FROM {{ both }} AS p
JOIN {{ shares }} AS s ON s.g = p.g
WHERE p.is_real AND {{ chance('p.rid', seed) }} * s.n < 1.5 * s.wanted + 100

-- name: distances
-- From each of these rows or probes to its nearest row.
SELECT p.g, pairs.distance
FROM ({{ rows }}) AS p
JOIN {{ sql.subquery(pairs) }} AS pairs ON pairs.one = p.rid
ORDER BY p.g, p.rid
