-- Each row's weighted distances to the rows of each cluster, summed. Gower's distance is at most 1.
SELECT a.rid, b.c, sum(b.w * coalesce({{ snapshot.distance('a', 'b') }}, 1)) AS total, count(*) AS n
FROM {{ snapshot.table }} AS a
JOIN {{ snapshot.table }} AS b ON b.g = a.g AND b.rid <> a.rid
{% if snapshot.supplied %}
JOIN {{ snapshot.supplied }} AS supplied ON supplied.one = a.rid AND supplied.other = b.rid
{% endif %}
GROUP BY a.rid, b.c
