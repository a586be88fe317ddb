SELECT pairs.*, {{ snapshot.distance('a', 'b') }} AS distance{{ ', abs(a.t - b.t) AS lapse' if snapshot.roles.time }}
FROM (
{{ pairs }}
) AS pairs
JOIN {{ snapshot.table }} AS a ON a.rid = pairs.one
JOIN {{ snapshot.table }} AS b ON b.rid = pairs.other
{% if snapshot.supplied %}
JOIN {{ snapshot.supplied }} AS supplied ON supplied.one = pairs.one AND supplied.other = pairs.other
{% endif %}
