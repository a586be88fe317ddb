{# Ends a query whose CTE `counted` has, for some pending points, `more` neighbours. #}
SELECT p.rid, p.block, {{ near.columns | each('p.{}') }}{{ ', p.mass' if weighted }},
       CAST(p.seen + coalesce(c.more, 0) AS {{ sql.double_type() if weighted else 'BIGINT' }}) AS seen
FROM {{ pending }} AS p
LEFT JOIN counted AS c ON c.rid = p.rid
WHERE p.seen + coalesce(c.more, 0) < {{ min_pts }}
{{ sql.cluster_by('p.block') }}
