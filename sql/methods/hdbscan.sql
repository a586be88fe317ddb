-- HDBSCAN's core distances. The spanning tree and the condensed tree follow in the driver.

-- name: first_rows
-- Each site's first row, which seeks neighbours for all its copies.
SELECT first_rid AS rid, g, w, {{ columns | each }} FROM {{ sites }}

-- name: cores
-- Each site's distance to the neighbour that completes min_pts.
SELECT {{ 's.rid' if sites else 'n.one' }} AS site, n.distance
FROM {{ sql.subquery(found) }} AS n
{% if sites %}
JOIN {{ sites }} AS s ON s.first_rid = n.one
{% endif %}
WHERE n.completes
