{% from 'neighbours/eps_join.sql' import box, reaching %}
{% set is_first = false %}
-- The points that are still short of min_pts after counting their neighbours in a further sample
-- of each block. A sample that is wholly within eps, or out of reach, needs no distances.
WITH sampled AS (
    SELECT * FROM {{ sites }} WHERE place > {{ sample[0] }} AND place <= {{ sample[1] }}
),
boxes AS (
    SELECT block, sum(mass) AS mass, {{ box(near) }} FROM sampled GROUP BY block
),
probes AS {{ sql.inline() }}(
    SELECT a.rid, a.reached, a.way, {{ near.columns | each('a.{}') }}, b.mass,
           {{ near.wholly_within('a', 'b') }} AS whole
    FROM (
        SELECT *, {{ near.axes | each('{} AS lo_{}, {} AS hi_{}') }}
        FROM {{ reaching(pending, steps) }} AS around
    ) AS a
    JOIN boxes AS b ON b.block = a.reached
    WHERE {{ near.in_reach('a', 'b') }}
),
found AS (
    SELECT rid, way, mass FROM probes WHERE whole
    UNION ALL
    SELECT a.rid, a.way, b.mass
    FROM probes AS a
    JOIN sampled AS b ON b.block = a.reached
    WHERE NOT a.whole AND {{ near.within('a', 'b') }}
),
counted AS (
    SELECT rid, sum(mass) AS more, bit_or(way) AS ways FROM found GROUP BY rid
)
{% include 'methods/density/dbscan/still_pending.sql' %}
