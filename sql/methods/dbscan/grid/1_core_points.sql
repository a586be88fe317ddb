-- Grid DBSCAN, phase 1 of 3: which points are core?
--
-- A cell has a diagonal of eps, so all its points are neighbours. A block has the side eps, so a
-- point's neighbours lie in its own block or in one that touches it. A step leads from a block to
-- such a one, and a ring is some steps: to itself, across its faces, or across its corners.
--
-- Thin data:    located, nearby, pending, and count_in_first_ring with all steps.
-- Usual data:   dense_cells and its counts come first, and count_in_ring follows for each ring.
-- Crowded data: sites and rounds of count_in_sample stand in for the two counts by ring.
--
-- A name in braces is mostly an earlier query. `near` writes the tests of distance, and `eps_join`
-- the FROM and WHERE of the pairs `a`, `b` within eps. `rid` is a row's number, `g` its group's,
-- and `mass` its weight.
{% from 'inputs/macros.sql' import mass %}
{% from 'neighbours/eps_join.sql' import box, eps_join, reaching %}

{# Ends each round of counting. `counted` has `more` neighbours for some of the pending points. #}
{% macro still_pending(pending, near, min_pts, weighted, join='LEFT JOIN') -%}
SELECT p.rid, p.block, {{ near.columns | each('p.{}') }},
       CAST(p.seen + coalesce(c.more, 0) AS {{ sql.double_type() if weighted else 'BIGINT' }})
           AS seen,
       p.directions | coalesce(c.directions, 0) AS directions
FROM {{ pending }} AS p
{{ join }} counted AS c ON c.rid = p.rid
WHERE p.seen + coalesce(c.more, 0) < {{ min_pts }}
{{ sql.cluster_by('p.block') }}
{%- endmacro %}

-- name: located
-- The points that take part, each with its cell and block.
SELECT {{ snapshot.carried | each }},
{% if weighted %}
       {{ mass(min_pts) }} AS mass,
{% endif %}
       {{ cell }} AS cell,
       {{ near.blocks.key() }} AS block
FROM {{ snapshot.table }}
WHERE {{ snapshot.usable }}

-- name: cell_by_corners
{# Names a cell by its first point, where the grid has too many cells for a computed key. #}
min(rid) OVER (PARTITION BY g, {{ corners | each }})

-- name: dense_cells
-- Cells that hold min_pts. Their points are all neighbours, and so all core.
SELECT cell, min(g) AS g, count(*) AS n, min(rid) AS first_rid, {{ box(near) }}
FROM {{ located }}
GROUP BY cell
HAVING {{ weight }} >= {{ min_pts }}

-- name: count_points
-- How many points these cells hold.
SELECT CAST(coalesce(sum(n), 0) AS BIGINT) FROM {{ dense_cells }}

-- name: nearby
-- The points of sparse cells, whose neighbours must be counted, and all that may be near them.
-- It is `selective` where most points are in dense cells, and else takes them all.
{% if selective %}
WITH sparse_blocks AS (
    SELECT DISTINCT block FROM {{ located }} AS p WHERE {{ sql.absent('p.cell', dense, 'cell') }}
)
{% endif %}
SELECT p.cell, block, {{ 'd.cell IS NULL' if dense else 'TRUE' }} AS sparse,
       {{ snapshot.carried | each('p.{}') }}{{ ', mass' if weighted }}
FROM (
    SELECT * FROM {{ located }}
{% if selective %}
    WHERE block IN (
        SELECT reached FROM {{ reaching('sparse_blocks', near.blocks.steps) }} AS around
    )
{% endif %}
) AS p
{% if dense %}
LEFT JOIN {{ dense }} AS d ON d.cell = p.cell
{% endif %}
{{ sql.cluster_by('block') }}

-- name: pending
-- The points that are not yet known to be core. Each keeps count of the neighbours that it has
-- `seen`. `directions` has a bit for each step that led to some, so that phase 3 need look for
-- core points only there.
SELECT rid, block, {{ near.columns | each }}, 0 AS seen, 0 AS directions
FROM {{ nearby }}
WHERE sparse

-- name: block_sizes
-- How many points share the typical point's block, and the most in any block.
SELECT coalesce(sum({{ sql.as_double('n') }} * n) / sum(n), 0), coalesce(max(n), 0)
FROM (SELECT count(*) AS n FROM {{ nearby }} GROUP BY block) AS blocks

-- name: count_in_first_ring
-- The eps-join: the points that are short of min_pts in the first ring of blocks, which has their
-- own. A point that finds only itself gets no bit in `directions`.
WITH counted AS (
    SELECT a.rid, {{ found }} AS more,
           CASE WHEN count(*) > 1
                THEN {{ 'bit_or(a.direction)' if steps[1:] else steps[0].direction }}
           END AS directions
    FROM {{ eps_join(pending, nearby, near, steps, unconfirmed=true, hashed=has_hot_spots) }}
    GROUP BY a.rid
    HAVING {{ found }} < {{ min_pts }}
)
{{ still_pending(pending, near, min_pts, weighted, 'JOIN') }}

-- name: count_in_ring
-- Those that are still short after a further ring. After the last, they are not core.
WITH counted AS (
    SELECT a.rid, {{ found }} AS more, bit_or(a.direction) AS directions
    FROM {{ eps_join(pending, nearby, near, steps, unconfirmed=true, hashed=has_hot_spots) }}
    GROUP BY a.rid
)
{{ still_pending(pending, near, min_pts, weighted) }}

-- name: sites
-- Where blocks are crowded: repeated points as one, shuffled in each block for the samples below.
SELECT block, {{ near.columns | each }}, {{ weight }} AS mass,
       row_number() OVER (PARTITION BY block ORDER BY {{ sql.shuffle('min(rid)') }}) AS place
FROM {{ nearby }}
GROUP BY block, {{ near.columns | each }}
{{ sql.cluster_by('block') }}

-- name: count_in_sample
-- The points that are still short of min_pts after counting their neighbours in a further sample
-- of each block. A sample that is wholly within eps, or out of reach, needs no distances.
WITH sampled AS (
    SELECT * FROM {{ sites }} WHERE place > {{ sample[0] }} AND place <= {{ sample[1] }}
),
boxes AS (
    SELECT block, sum(mass) AS mass, {{ box(near) }} FROM sampled GROUP BY block
),
probes AS {{ sql.inline() }}(
    SELECT a.rid, a.reached, a.direction, {{ near.columns | each('a.{}') }}, b.mass,
           {{ near.wholly_within('a', 'b') }} AS whole
    FROM (
        SELECT *, {{ near.axes | each('{} AS lo_{}, {} AS hi_{}') }}
        FROM {{ reaching(pending, steps) }} AS around
    ) AS a
    JOIN boxes AS b ON b.block = a.reached
    WHERE {{ near.in_reach('a', 'b') }}
),
found AS (
    SELECT rid, direction, mass FROM probes WHERE whole
    UNION ALL
    SELECT a.rid, a.direction, b.mass
    FROM probes AS a
    JOIN sampled AS b ON b.block = a.reached
    WHERE NOT a.whole AND {{ near.within('a', 'b') }}
),
counted AS (
    SELECT rid, sum(mass) AS more, bit_or(direction) AS directions FROM found GROUP BY rid
)
{{ still_pending(pending, near, min_pts, weighted) }}
