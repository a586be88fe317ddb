-- Sites: the rows at one place as one point, with their joint weight.
{% from 'inputs/macros.sql' import mass, on_grain, total_weight %}

-- name: largest_group
-- The most sites in a group.
SELECT coalesce(max(n), 0) FROM (SELECT count(*) AS n FROM {{ sites }} GROUP BY g) AS sizes

-- name: site_weights
-- Their figures, for the driver.
SELECT CAST(g AS BIGINT) AS g, first_rid, copies, weight, w FROM {{ sites }} ORDER BY rid

-- name: members
-- Each usable row with its site.
SELECT p.*, s.rid AS site
FROM ({{ snapshot.usable_rows }}) AS p
{% if sites.has_copies %}
JOIN {{ sites.table }} AS s
  ON s.g = p.g{{ snapshot.measured | each(' AND ' ~ sql.same('s.{}', 'p.{}'), '') }}
{% else %}
JOIN {{ sites.table }} AS s ON s.first_rid = p.rid
{% endif %}

-- name: members_by_rid
-- The same, where the driver has found the sites.
SELECT p.*, s.site FROM {{ snapshot.table }} AS p JOIN {{ sites }} AS s ON s.rid = p.rid

-- name: sites
-- Each place at which there are rows.
SELECT g, min(rid) AS first_rid, count(*) AS copies,
       {{ total_weight(snapshot) }} AS weight,
       {{ sql.as_double('sum(%s)' % mass(min_pts) if snapshot.roles.weight else 'count(*)') }} AS w
{% for column in snapshot.located + snapshot.chart | list %}
     , {{ column if column in place else 'min(%s) AS %s' % (column, column) }}
{% endfor %}
FROM ({{ snapshot.usable_rows }}) AS usable
GROUP BY g, {{ place | each }}

-- name: weighed
-- For the driver: each usable row with its weight, and that as it counts towards min_pts.
SELECT *, {{ on_grain(snapshot) }} AS weight, {{ mass(min_pts) }} AS mass
FROM ({{ snapshot.usable_rows }}) AS usable

-- name: supplied
-- The user's distances, between the numbers of sites.
SELECT a.rid AS one, b.rid AS other, p.distance
FROM {{ pairs }} AS p
JOIN {{ sites }} AS a ON a.first_rid = p.one
JOIN {{ sites }} AS b ON b.first_rid = p.other
