-- Each site's distance to the neighbour that completes min_pts.
SELECT {{ 's.rid' if sites else 'n.one' }} AS site, n.distance
FROM (
{{ found }}
) AS n
{% if sites %}
JOIN {{ sites }} AS s ON s.first_rid = n.one
{% endif %}
WHERE n.completes
