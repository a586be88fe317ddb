{# Ends a query whose CTE `counted` has, for some pending points, `more` neighbours.
   If it `is_first`, it has all those that are short of min_pts. #}
SELECT p.rid, p.block, {{ near.columns | each('p.{}') }},
       CAST(p.seen + coalesce(c.more, 0) AS {{ sql.double_type() if weighted else 'BIGINT' }}) AS seen,
       p.ways | coalesce(c.ways, 0) AS ways
FROM {{ pending }} AS p
{{ 'JOIN' if is_first else 'LEFT JOIN' }} counted AS c ON c.rid = p.rid
WHERE p.seen + coalesce(c.more, 0) < {{ min_pts }}
{{ sql.cluster_by('p.block') }}
