{% from 'neighbours/eps_join.sql' import eps_join %}
{% set confirmed = near.confirmed('a', 'b') %}
{% set mass = 'b.mass' if weighted else 1 %}
{% set more = 'sum(CASE WHEN %s THEN %s END)' % (confirmed, mass) if confirmed else 'sum(b.mass)' if weighted else 'count(*)' %}
{% set is_first = steps[0].offset == 0 %}
-- The points that are still short of min_pts after counting their neighbours in one ring of blocks.
WITH counted AS (
    SELECT a.rid, {{ more }} AS more,
{% if is_first %}
           -- Every point finds itself, which is no way to a core point.
           CASE WHEN count(*) > 1 THEN {{ 'bit_or(a.way)' if steps | length > 1 else steps[0].way }} END AS ways
{% else %}
           bit_or(a.way) AS ways
{% endif %}
    FROM {{ eps_join(pending, nearby, near, steps, unconfirmed=true, hashed=has_hot_spots) }}
    GROUP BY a.rid
{% if is_first %}
    HAVING {{ more }} < {{ min_pts }}
{% endif %}
)
{% include 'methods/density/dbscan/still_pending.sql' %}
