-- Leaves: small sets of nearby rows, with bounding boxes that prune a search on every axis.
--
-- They end a tree that grows a level at a time: `level` boxes the cells, and `divided` cuts those
-- that are too full. A search descends it for a leaf of rows at once, which is called a seeker. A
-- seeker has a box, and a `radius` on the axes.
{% from 'neighbours/eps_join.sql' import box %}

{# A subquery: each of `rows` with the leaves that it has `reached`, of those `near` its own. #}
{% macro visiting(rows, near, leaves, radius, also='') -%}
(SELECT r.*, l.node AS reached
     FROM {{ rows }} AS r
     JOIN (
{{ near }}
     ) AS l ON l.seeker = r.leaf
     WHERE {{ also ~ ' AND ' if also }}{{ leaves.reaches('r', 'l', radius, from_point=true) }})
{%- endmacro %}

{% macro seeker_columns(leaves) -%}
s.seeker, s.radius, {{ leaves.axes | each('s.lo_{}, s.hi_{}') }}
{%- endmacro %}

-- name: rooted
-- The rows, in one cell for each group.
SELECT rid, {{ leaves.columns | each }}, CAST(-1 - g AS BIGINT) AS parent, CAST(g AS BIGINT) AS cell
FROM ({{ rows }}) AS side

-- name: level
-- A node for each cell. Were the rows in the tree's order, a node's would begin at `start`.
-- Its `path` lists the nodes from its root down to itself.
WITH cells AS (
    SELECT cell, min(parent) AS parent, count(*) AS n, {{ box(leaves) }}
    FROM {{ rows }}
    GROUP BY cell
),
placed AS (
    SELECT c.*, {{ 'p.g, p.path' if above else 'c.cell AS g' }},
           CAST({{ 'p.start + ' if above }}sum(c.n) OVER (
               {{ 'PARTITION BY c.parent ' if above }}ORDER BY c.cell ROWS UNBOUNDED PRECEDING
           ) - c.n AS BIGINT) AS start
    FROM cells AS c
{% if above %}
    JOIN {{ above }} AS p ON p.node = c.parent
{% endif %}
)
SELECT {{ node }} AS node, {{ depth }} AS depth, parent, cell, g, start, n,
       {{ leaves.axes | each('lo_{}, hi_{}') }},
       {{ 'path || ' if above }}{{ sql.list_of(node) }} AS path,
       greatest({{ leaves.axes | each('hi_{} - lo_{}') }}, 0) < {{ 1e-100 | double }}
       OR n <= {{ most }} AS is_leaf
FROM placed

-- name: too_full
-- The nodes that are to be cut.
SELECT cell, node, n, {{ leaves.axes | each('lo_{}') }}, {{ leaves.axes | each('hi_{}') }}
FROM {{ level }}
WHERE NOT is_leaf

-- name: divided
-- Their rows, each in the cell that its node's `cuts` give it: even slices of the widest axes.
SELECT r.rid, {{ leaves.columns | each('r.{}') }}, c.node AS parent,
       c.node * {{ most_cells }} + CAST(
{% for cut in cuts_of_a_node %}
           {{ '+' if not loop.first else ' ' }} c.stride{{ cut }} * floor(c.scale{{ cut }} * (
               CASE c.axis{{ cut }}
{% for axis in leaves.axes %}
                   WHEN {{ loop.index0 }} THEN r.{{ axis }}
{% endfor %}
               END - c.low{{ cut }}))
{% endfor %}
       AS BIGINT) AS cell
FROM {{ rows }} AS r
JOIN {{ cuts }} AS c ON c.cell = r.cell

-- name: nodes
-- Those of all levels.
{{ levels | each('SELECT * FROM {}', '\nUNION ALL\n') }}

-- name: in_leaves
-- Each row with its leaf.
{% for rows, level in levels %}
SELECT r.rid, {{ leaves.columns | each('r.{}') }}, l.node AS leaf
FROM {{ rows }} AS r
JOIN {{ level }} AS l ON l.cell = r.cell AND l.is_leaf
{{ 'UNION ALL' if not loop.last }}
{% endfor %}
{{ sql.cluster_by('leaf') }}

-- name: among
-- Those that are also among some other rows.
SELECT * FROM {{ leaves.points }} WHERE rid IN (SELECT rid FROM ({{ rows }}) AS side)

-- name: stranger
-- One of some rows that is in no leaf.
SELECT rid FROM ({{ rows }}) AS p WHERE {{ sql.absent('p.rid', leaves.points, 'rid') }} LIMIT 1

-- name: seekers
-- The rows of each leaf as one seeker, which starts above the root of its group.
SELECT s.*, -1 - l.g AS at_node, FALSE AS is_leaf
FROM (
    SELECT leaf AS seeker, max({{ radius }}) AS radius, {{ box(leaves) }}
           {{- ', CASE WHEN min(part) = max(part) THEN min(part) ELSE -1 END AS part' if by_part }}
    FROM {{ rows }} AS r
    GROUP BY leaf
) AS s
JOIN {{ leaves.nodes }} AS l ON l.node = s.seeker

-- name: reached
-- One step down: the children within reach, of the node that each seeker is at. The seekers'
-- columns go along, as a join to them would be planned badly.
SELECT {{ seeker_columns(leaves) }}{{ ', s.part' if by_part }}, b.node AS at_node, b.is_leaf
FROM {{ seekers }} AS s
JOIN {{ nodes }} AS b ON b.parent = s.at_node AND b.depth = {{ depth }}
WHERE NOT s.is_leaf{{ ' AND (s.part < 0 OR s.part <> b.part)' if by_part }}
  AND {{ leaves.reaches('s', 'b', 's.radius') }}

-- name: nearest
-- One step down: only the nearest children, until they hold {{ enough }} rows.
SELECT {{ seeker_columns(leaves) }}, at_node, is_leaf
FROM (
    SELECT {{ seeker_columns(leaves) }}, b.node AS at_node, b.is_leaf,
           sum(b.n) OVER (
               PARTITION BY s.seeker ORDER BY {{ leaves.gap('s', 'b') }}, b.node
               ROWS UNBOUNDED PRECEDING
           ) - b.n AS nearer
    FROM {{ seekers }} AS s
    JOIN {{ nodes }} AS b ON b.parent = s.at_node AND b.depth = {{ depth }}
    WHERE NOT s.is_leaf
) AS s
WHERE nearer < {{ enough }}

-- name: near
-- Each seeker with the leaves that it came to.
SELECT f.seeker, l.*
FROM (
{{ steps | each('    SELECT seeker, at_node FROM {} WHERE is_leaf', '\n    UNION ALL\n') }}
) AS f
JOIN {{ nodes }} AS l ON l.node = f.at_node

-- name: by_part
-- The nodes that hold some of `members`, with the box of these, and their part or -1 for several.
WITH own AS (
    SELECT leaf, min(part) AS lowest, max(part) AS highest, {{ box(leaves) }}
    FROM {{ members }}
    GROUP BY leaf
),
above AS (
    SELECT o.*, {{ sql.elements('l.path') }} AS node
    FROM own AS o
    JOIN {{ leaves.nodes }} AS l ON l.node = o.leaf
)
SELECT a.*, n.depth, n.parent, n.is_leaf
FROM (
    SELECT node, CASE WHEN min(lowest) = max(highest) THEN min(lowest) ELSE -1 END AS part,
           {{ leaves.axes | each('min(lo_{}) AS lo_{}, max(hi_{}) AS hi_{}') }}
    FROM above
    GROUP BY node
) AS a
JOIN {{ leaves.nodes }} AS n ON n.node = a.node
