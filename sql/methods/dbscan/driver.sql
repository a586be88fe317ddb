-- What DBSCAN in the driver reads, and how its `roles` come back to the rows.
{% from 'inputs/macros.sql' import mass %}

-- name: weighed
-- The points that take part, each with its weight as it counts towards min_pts.
SELECT *, {{ mass(min_pts) }} AS mass FROM ({{ snapshot.usable_rows }}) AS usable

-- name: assignment
-- Each point with its part and role.
SELECT {{ snapshot.carried | each('p.{}') }}, r.part,
       CASE WHEN r.is_core THEN 'core' WHEN r.part IS NULL THEN 'noise' ELSE 'border' END AS role
FROM {{ snapshot.table }} AS p
JOIN {{ roles }} AS r ON r.rid = p.rid
