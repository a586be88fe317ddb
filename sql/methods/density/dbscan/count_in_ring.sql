{% from 'neighbours/eps_join.sql' import eps_join %}
-- The points that are still short of min_pts after counting their neighbours in one ring of blocks.
WITH counted AS (
    SELECT a.rid, {{ 'sum(b.mass)' if weighted else 'count(*)' }} AS more
    FROM {{ eps_join(pending, nearby, near, steps) }}
    GROUP BY a.rid
)
{% include 'methods/density/dbscan/still_pending.sql' %}
