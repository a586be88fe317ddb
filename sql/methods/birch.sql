-- BIRCH. `located` has each row as `one`, and its nearest leaf as `other`.
{% from 'inputs/macros.sql' import on_grain %}

-- name: rows
-- What the one scan reads.
SELECT {{ sql.as_double(on_grain(snapshot)) }} AS w, g, {{ snapshot.axes | each }}
FROM ({{ snapshot.usable_rows }}) AS usable
ORDER BY {{ 'g, ' if snapshot.groups }}rid

-- name: sizes
-- How many rows each leaf has.
SELECT other AS site, count(*) AS n
FROM {{ sql.subquery(located) }} AS located
GROUP BY other

-- name: members
-- The rows, each with its leaf as `site`.
SELECT p.*, l.other AS site
FROM ({{ snapshot.usable_rows }}) AS p
JOIN {{ sql.subquery(located) }} AS l ON l.one = p.rid
