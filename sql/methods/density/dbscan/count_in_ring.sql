{% from 'neighbours/eps_join.sql' import eps_join %}
{% set confirmed = near.confirmed('a', 'b') %}
-- The points that are still short of min_pts after counting their neighbours in one ring of blocks.
WITH counted AS (
    SELECT a.rid,
           {% if confirmed %}sum(CASE WHEN {{ confirmed }} THEN {{ 'b.mass' if weighted else 1 }} END){% else %}{{ 'sum(b.mass)' if weighted else 'count(*)' }}{% endif %} AS more,
           {{ 'CASE WHEN count(*) > 1 THEN %d END' % steps[0].way if steps | length == 1 else 'bit_or(a.way)' }} AS ways
    FROM {{ eps_join(pending, nearby, near, steps, unconfirmed=true) }}
    GROUP BY a.rid
)
{% include 'methods/density/dbscan/still_pending.sql' %}
