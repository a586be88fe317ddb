-- Grid DBSCAN, phase 2 of 3: which core points are connected?
--
-- The cells that hold core points are the nodes of a graph, whose components are called parts.
-- Cheap, sure links come first and join nearly everything. Points are compared only where two
-- parts then still come within eps of each other's bounding box.
--
-- Each query of links goes to the connected components, which give `parts`: each node's part so
-- far. `core.noncore` is the last count of phase 1. A region is a block that is wider by one cell.
-- The queries from count_pairs to split_candidates repeat until no candidate is left.
{% from 'neighbours/eps_join.sql' import box, eps_join, outer_box, reaching %}

-- name: core_cells
-- Each cell that holds core points, with their count and bounding box.
{% if core.dense_cells %}
SELECT * FROM {{ core.dense_cells }}
UNION ALL
{% endif %}
SELECT cell, {{ 'min(g)' if snapshot.roles.groups else '0' }} AS g,
       count(*) AS n, min(rid) AS first_rid, {{ box(near) }}
FROM {{ core.nearby }} AS p
WHERE sparse AND {{ sql.absent('p.rid', core.noncore, 'rid') }}
GROUP BY cell

-- name: face_links
-- Cells side by side whose bounding boxes prove that they hold a pair of neighbours.
{% for axis, step in faces.items() %}
SELECT a.node AS one, b.node AS other
FROM {{ core_cells }} AS a
JOIN {{ core_cells }} AS b ON b.cell = a.cell + {{ step }}
WHERE {{ near.faces_within('a', 'b', axis) }}
{{ 'UNION ALL' if not loop.last }}
{% endfor %}

-- name: representatives
-- With more axes than the blocks have: one core point of each cell, shuffled in each block.
SELECT c.node, p.block, {{ near.columns | each('p.{}') }},
       row_number() OVER (PARTITION BY p.block ORDER BY {{ sql.shuffle('p.rid') }}) AS place
FROM {{ core_cells }} AS c
JOIN {{ located }} AS p ON p.rid = c.first_rid
{{ sql.cluster_by('p.block') }}

-- name: sample_links
-- Links from the cells of small parts to a sample of each block's cells: at most two each.
WITH placed AS (
    SELECT e.*, p.part, count(*) OVER (PARTITION BY p.part) AS cells
    FROM {{ representatives }} AS e
    JOIN {{ parts }} AS p ON p.node = e.node
),
loose AS (SELECT * FROM placed WHERE cells <= {{ sample }}),
sampled AS (SELECT * FROM placed WHERE place <= {{ sample }} {{ sql.cluster_by('block') }}),
linked AS (
    SELECT a.node, min(b.part) AS lowest, max(b.part) AS highest
    FROM {{ eps_join('loose', 'sampled', near, steps) }}
      AND a.part <> b.part
    GROUP BY a.node
)
SELECT node AS one, CASE WHEN side = 0 THEN lowest ELSE highest END AS other
FROM linked
CROSS JOIN (VALUES (0), (1)) AS sides (side)

-- name: most_parts
-- The most parts that meet in one block. The sample grows until it is no smaller.
SELECT coalesce(max(n), 0)
FROM (
    SELECT count(DISTINCT p.part) AS n
    FROM {{ representatives }} AS e
    JOIN {{ parts }} AS p ON p.node = e.node
    GROUP BY e.block
) AS blocks

-- name: cells_in_regions
-- The core cells, each with its part so far and the region of its low corner.
SELECT c.*, p.part, {{ regions.key('lo_') }} AS region
FROM {{ core_cells }} AS c
JOIN {{ parts }} AS p ON p.node = c.node

-- name: fragments
-- A fragment is what a part has in one region.
SELECT region, part, min(node) AS fragment, CAST(sum(n) AS BIGINT) AS n, {{ outer_box(near) }}
FROM {{ cells_in_regions }}
GROUP BY region, part

-- name: candidates
-- Fragments of different parts that may hold neighbours, each pair once, with the `pairs` of
-- points that it would take to find out: none if all are neighbours.
SELECT a.fragment AS fragment_a, b.fragment AS fragment_b, a.part AS part_a, b.part AS part_b,
       CASE WHEN {{ near.wholly_within('a', 'b') }} THEN 0 ELSE a.n * b.n END AS pairs
FROM {{ reaching(fragments, steps, 'region') }} AS a
JOIN {{ fragments }} AS b ON b.region = a.reached
WHERE a.part <> b.part
  AND (a.region < b.region OR a.fragment < b.fragment)
  AND {{ near.in_reach('a', 'b') }}

-- name: members
-- The different core points of the fragments in a candidate.
WITH unsettled AS (
    SELECT c.cell, t.fragment
    FROM {{ cells_in_regions }} AS c
    JOIN {{ fragments }} AS t ON t.region = c.region AND t.part = c.part
    WHERE t.fragment IN (
        SELECT fragment_a FROM {{ candidates }} WHERE pairs > 0
        UNION ALL
        SELECT fragment_b FROM {{ candidates }} WHERE pairs > 0
    )
)
SELECT DISTINCT d.fragment, {{ near.columns | each('p.{}') }}
FROM {{ core.nearby if core.all_are_nearby else located }} AS p
JOIN unsettled AS d ON d.cell = p.cell
WHERE {{ sql.absent('p.rid', core.noncore, 'rid') }}
{{ sql.cluster_by('d.fragment') }}

-- name: count_pairs
-- The pairs of points in all candidates, and in the largest.
SELECT sum({{ sql.as_double('pairs') }}), max(pairs) FROM {{ candidates }}

-- name: point_links
-- The parts that small candidates prove to be connected.
SELECT part_a AS one, part_b AS other FROM {{ candidates }} WHERE pairs = 0
UNION
SELECT d.part_a, d.part_b
FROM {{ candidates }} AS d
JOIN {{ members }} AS a ON a.fragment = d.fragment_a
JOIN {{ members }} AS b ON b.fragment = d.fragment_b
WHERE d.pairs BETWEEN 1 AND {{ limit }} AND {{ near.within('a', 'b') }}

-- name: large_candidates
-- The candidates that were too large to settle, where the parts are still apart.
SELECT d.fragment_a, d.fragment_b, a.part AS part_a, b.part AS part_b
FROM {{ candidates }} AS d
JOIN {{ parts }} AS a ON a.node = d.part_a
JOIN {{ parts }} AS b ON b.node = d.part_b
WHERE d.pairs > {{ limit }} AND a.part <> b.part

-- name: split_members
-- The fragments that are still in a candidate, each cut in four across its widest axis.
-- The pieces of fragment n get the numbers 4n to 4n + 3.
WITH unsettled AS (
    SELECT *, greatest({{ widths.values() | each }}, 0) AS widest
    FROM {{ fragments }} AS t
    WHERE fragment IN (
        SELECT fragment_a FROM {{ candidates }} UNION ALL SELECT fragment_b FROM {{ candidates }}
    )
)
SELECT m.fragment AS parent,
       m.fragment * 4 - 1 + ntile(4) OVER (
           PARTITION BY m.fragment
           ORDER BY CASE
{% for axis, width in widths.items() %}
               WHEN {{ width }} = t.widest THEN m.{{ axis }}
{% endfor %}
           END
       ) AS fragment,
       {{ near.columns | each('m.{}') }}
FROM {{ members }} AS m
JOIN unsettled AS t ON t.fragment = m.fragment
{{ sql.cluster_by('2') }}{# The new fragment. #}

-- name: split_fragments
-- The size and bounding box of each piece.
SELECT parent, fragment, count(*) AS n, {{ box(near) }}
FROM {{ members }}
GROUP BY parent, fragment

-- name: split_candidates
-- The candidates that remain between the pieces.
SELECT a.fragment AS fragment_a, b.fragment AS fragment_b, d.part_a, d.part_b,
       CASE WHEN {{ near.wholly_within('a', 'b') }} THEN 0 ELSE a.n * b.n END AS pairs
FROM {{ candidates }} AS d
JOIN {{ fragments }} AS a ON a.parent = d.fragment_a
JOIN {{ fragments }} AS b ON b.parent = d.fragment_b
WHERE {{ near.in_reach('a', 'b') }}

-- name: cell_parts
-- Each cell that holds core points, with the part that they belong to.
SELECT c.cell, c.n, c.first_rid, p.part
FROM {{ core_cells }} AS c
JOIN {{ parts }} AS p ON p.node = c.node
