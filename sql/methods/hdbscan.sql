-- name: assignment
SELECT {{ snapshot.carried | each('p.{}') }}, s.part, s.strength, s.outlier_score
FROM (
{{ members }}
) AS p
JOIN {{ scores }} AS s ON s.site = p.site

-- name: first_rows
SELECT first_rid AS rid, g, w, {{ (sites.snapshot.located + sites.snapshot.chart | list) | each }} FROM {{ sites.table }}

-- name: cores
-- Each site's distance to the neighbour that completes min_pts.
SELECT {{ 's.rid' if sites else 'n.one' }} AS site, n.distance
FROM (
{{ found }}
) AS n
{% if sites %}
JOIN {{ sites }} AS s ON s.first_rid = n.one
{% endif %}
WHERE n.completes
