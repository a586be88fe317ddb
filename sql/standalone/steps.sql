-- The steps of DBSCAN as common table expressions, for dbscan.sql. They follow sqlcluster_rows,
-- which has rid, g, w, is_usable and the values.

{# The usable rows on their axes, the measures of a grid, and the steps to touching blocks. #}
{% macro placed(geometry) -%}
sqlcluster_placed AS MATERIALIZED (
    SELECT rid, g, w, {{ geometry.values | each }}
{% for position in geometry.positions %}
         , {{ position }} AS x{{ loop.index0 }}
{% endfor %}
    FROM sqlcluster_rows
    WHERE is_usable
),
-- Grids are counted from a row in the middle, so that their numbers stay exact.
sqlcluster_frame AS MATERIALIZED (
    SELECT
{% for axis in geometry.axes %}
           percentile_disc(0.5) WITHIN GROUP (ORDER BY x{{ axis }}) AS middle{{ axis }},
{% endfor %}
           {{ geometry.reach }} AS reach, {{ geometry.side }} * {{ 0.99999 | double }} AS side
    FROM (
        SELECT * FROM sqlcluster_placed
        WHERE rid % 64 = 1 OR rid = (SELECT min(rid) FROM sqlcluster_placed)
    ) AS some_rows
),
sqlcluster_steps AS MATERIALIZED (
    SELECT *
    FROM {{ geometry.blocked | each('(VALUES (-1), (0), (1)) AS along{} (step{})',
                                    ' CROSS JOIN ') }}
    WHERE {{ geometry.blocked | each('(step{} = 0 OR {} < %s)' % geometry.dimensions, ' AND ') }}
)
{%- endmacro %}

{# A row's block along each of the first three axes. `prefix` names its columns. #}
{% macro blocks(geometry, prefix, side) -%}
{% for axis in geometry.blocked %}
CAST(floor(greatest(least(({{ prefix }}{{ axis }} - middle{{ axis }})
               / ({{ side }} * {{ 1.00001 | double }}), 1e9), -1e9)) AS BIGINT) AS block{{ axis }}
{{- ',\n           ' if not loop.last }}
{%- endfor %}
{%- endmacro %}

{# Each row `a` of `table` with each row `b` in its own block or one that touches it. #}
{% macro touching(geometry, table) -%}
(SELECT own.*, {{ geometry.blocked | each('block{} + step{} AS reached{}') }}
          FROM {{ table }} AS own CROSS JOIN sqlcluster_steps) AS a
    JOIN {{ table }} AS b
      ON b.g = a.g AND {{ geometry.blocked | each('b.block{} = a.reached{}', ' AND ') }}
{%- endmacro %}

{# Whether two rows are neighbours. On a map, the chord between them settles most pairs. #}
{% macro within(geometry, a, b) -%}
{% if geometry.is_plain %}{{ geometry.distance(a, b) }} <= {{ geometry.eps }}{% else %}
CASE WHEN {{ geometry.chord(a, b) }} > {{ geometry.reach }} THEN FALSE
         WHEN {{ geometry.chord(a, b) }} < {{ geometry.reach }} - 3e-7 THEN TRUE
         ELSE {{ geometry.distance(a, b) }} <= {{ geometry.eps }} END{% endif %}
{%- endmacro %}

{# A node's place in this round's random order. Its lower 31 bits are the node itself. #}
{% macro rank(node) -%}
{{ node }} * ((round + 1) * 1327217885 % 2147483647) % 2147483647 * 2147483648 + {{ node }}
{%- endmacro %}

{# `name` gives each node of `edges` its part. In a round every node takes the name of the first,
   in a new random order, of itself and its neighbours, so the graph shrinks by a steady share. #}
{% macro components(name, edges) -%}
{{ name }}_rounds (round, a, b, is_edge) AS (
    SELECT CAST(0 AS BIGINT), a, b, TRUE
    FROM (SELECT a, b FROM {{ edges }} UNION ALL SELECT b, a FROM {{ edges }}) AS both_ways
    UNION ALL
    (
        WITH sqlcluster_left AS (SELECT round, a, b FROM {{ name }}_rounds WHERE is_edge),
        sqlcluster_hooks AS (
            SELECT round + 1 AS round, a,
                   least(min({{ rank('b') }}),
                         {{ rank('a') }}) % 2147483648 AS hook
            FROM sqlcluster_left
            GROUP BY sqlcluster_left.round, a
        ),
        sqlcluster_half AS MATERIALIZED (
            SELECT one.round, one.hook, edge.b
            FROM sqlcluster_left AS edge
            JOIN sqlcluster_hooks AS one ON one.a = edge.a
        )
        SELECT round, a, hook, FALSE FROM sqlcluster_hooks
        UNION ALL
        SELECT DISTINCT one.round, one.hook, other.hook, TRUE
        FROM sqlcluster_half AS one
        JOIN sqlcluster_hooks AS other ON other.a = one.b
        WHERE one.hook <> other.hook
    )
),
{{ name }}_hooks AS MATERIALIZED (SELECT round, a, b FROM {{ name }}_rounds WHERE NOT is_edge),
{{ name }}_walk (node, round, part, is_last) AS (
    SELECT a, round, b, FALSE FROM {{ name }}_hooks WHERE round = 1
    UNION ALL
    SELECT walk.node, walk.round + 1, coalesce(hook.b, walk.part), hook.b IS NULL
    FROM {{ name }}_walk AS walk
    LEFT JOIN {{ name }}_hooks AS hook ON hook.round = walk.round + 1 AND hook.a = walk.part
    WHERE NOT walk.is_last
),
{{ name }} AS MATERIALIZED (SELECT node, part FROM {{ name }}_walk WHERE is_last)
{%- endmacro %}

{# Ends in sqlcluster_labels: rid, cluster and role for each row that is not noise. #}
{% macro dbscan(geometry, min_pts) -%}
{{ placed(geometry) }},
-- A cell is so small that all its points are neighbours. It is named by its first.
sqlcluster_points AS MATERIALIZED (
    SELECT p.*, min(rid) OVER (
        PARTITION BY g
{% for axis in geometry.axes %}
            , floor(greatest(least((x{{ axis }} - middle{{ axis }}) / side, 1e9), -1e9))
            , CASE WHEN abs(x{{ axis }} - middle{{ axis }}) / side >= 1e9 THEN x{{ axis }} END
{% endfor %}
{% if geometry.further_cell %}
            , CASE WHEN further IS NOT NULL THEN {{ geometry.further_cell }} END
{% endif %}
    ) AS cell
    FROM sqlcluster_placed AS p
    CROSS JOIN sqlcluster_frame
),
sqlcluster_cells AS MATERIALIZED (
    SELECT boxes.*, {{ blocks(geometry, 'lo', '(reach + side)') }}
    FROM (
        SELECT cell, g, sum(w) AS weight,
               {{ geometry.axes | each('min(x{}) AS lo{}, max(x{}) AS hi{}') }}
        FROM sqlcluster_points
        GROUP BY cell, g
    ) AS boxes
    CROSS JOIN sqlcluster_frame
),
sqlcluster_near AS MATERIALIZED (
    SELECT a.cell AS a, b.cell AS b, a.weight < {{ min_pts }} AS is_sparse
    FROM {{ touching(geometry, 'sqlcluster_cells') }}
    WHERE {{ geometry.between_boxes('a', 'b') }} <= {{ geometry.reach }}
),
-- Only the points of a light cell need their neighbours counted.
sqlcluster_noncore AS MATERIALIZED (
    SELECT p.rid
    FROM sqlcluster_near AS near
    JOIN sqlcluster_points AS p ON p.cell = near.a
    JOIN sqlcluster_points AS q ON q.cell = near.b
    WHERE near.is_sparse
    GROUP BY p.rid
    HAVING sum(CASE WHEN {{ within(geometry, 'p', 'q') }} THEN q.w ELSE 0 END) < {{ min_pts }}
),
sqlcluster_core AS MATERIALIZED (
    SELECT * FROM sqlcluster_points AS p
    WHERE NOT EXISTS (SELECT 1 FROM sqlcluster_noncore AS other WHERE other.rid = p.rid)
),
-- One core point of each cell links most cells.
sqlcluster_envoys AS MATERIALIZED (
    SELECT * FROM sqlcluster_core WHERE rid IN (SELECT min(rid) FROM sqlcluster_core GROUP BY cell)
),
sqlcluster_core_near AS MATERIALIZED (
    SELECT near.a, near.b, {{ within(geometry, 'p', 'q') }} AS is_linked
    FROM sqlcluster_near AS near
    JOIN sqlcluster_envoys AS p ON p.cell = near.a
    JOIN sqlcluster_envoys AS q ON q.cell = near.b
    WHERE near.a < near.b
),
sqlcluster_sure AS (SELECT a, b FROM sqlcluster_core_near WHERE is_linked),
{{ components('sqlcluster_first', 'sqlcluster_sure') }},
sqlcluster_pieces AS MATERIALIZED (
    SELECT envoy.cell, coalesce(found.part, envoy.cell) AS piece
    FROM sqlcluster_envoys AS envoy
    LEFT JOIN sqlcluster_first AS found ON found.node = envoy.cell
),
-- Where near cells are still apart, all their core points are compared.
sqlcluster_doubts AS MATERIALIZED (
    SELECT near.a, near.b, one.piece AS one, other.piece AS other
    FROM sqlcluster_core_near AS near
    JOIN sqlcluster_pieces AS one ON one.cell = near.a
    JOIN sqlcluster_pieces AS other ON other.cell = near.b
    WHERE one.piece <> other.piece
),
-- Each test of two rows is on a join of two tables.
-- Given three, a planner may start with all pairs.
sqlcluster_doubted AS MATERIALIZED (
    SELECT p.*, doubt.b, doubt.one, doubt.other
    FROM sqlcluster_doubts AS doubt
    JOIN sqlcluster_core AS p ON p.cell = doubt.a
),
sqlcluster_bridges AS MATERIALIZED (
    SELECT DISTINCT p.one AS a, p.other AS b
    FROM sqlcluster_doubted AS p
    JOIN sqlcluster_core AS q ON q.cell = p.b
    WHERE {{ within(geometry, 'p', 'q') }}
),
{{ components('sqlcluster_second', 'sqlcluster_bridges') }},
sqlcluster_outside AS MATERIALIZED (
    SELECT p.*, near.b
    FROM sqlcluster_noncore AS noncore
    JOIN sqlcluster_points AS p ON p.rid = noncore.rid
    JOIN sqlcluster_near AS near ON near.a = p.cell
    WHERE near.is_sparse AND near.b IN (SELECT cell FROM sqlcluster_envoys)
),
-- A border point goes with its nearest core point, or the first such.
sqlcluster_border AS (
    SELECT rid, cell
    FROM (
        SELECT p.rid, q.cell, row_number() OVER (
            PARTITION BY p.rid ORDER BY {{ geometry.distance('p', 'q') }} ASC, q.rid ASC
        ) AS place
        FROM sqlcluster_outside AS p
        JOIN sqlcluster_core AS q ON q.cell = p.b
        WHERE {{ within(geometry, 'p', 'q') }}
    ) AS claims
    WHERE place = 1
),
sqlcluster_members AS MATERIALIZED (
    SELECT p.rid, p.role, coalesce(found.part, piece.piece) AS part
    FROM (SELECT rid, cell, 'core' AS role FROM sqlcluster_core
          UNION ALL SELECT rid, cell, 'border' FROM sqlcluster_border) AS p
    JOIN sqlcluster_pieces AS piece ON piece.cell = p.cell
    LEFT JOIN sqlcluster_second AS found ON found.node = piece.piece
),
sqlcluster_labels AS (
    SELECT member.rid, numbers.cluster, member.role
    FROM sqlcluster_members AS member
    JOIN (
        SELECT part, row_number() OVER (ORDER BY min(rid) ASC) - 1 AS cluster
        FROM sqlcluster_members
        GROUP BY part
    ) AS numbers ON numbers.part = member.part
)
{%- endmacro %}

{# Ends the last SELECT: each row's cluster and role, under these names. #}
{% macro labels(cluster, role) -%}
CAST(CASE WHEN given.is_usable THEN coalesce(labels.cluster, -1) END AS INTEGER) AS {{ cluster }},
       CASE WHEN given.is_usable THEN coalesce(labels.role, 'noise') ELSE 'skipped' END
           AS {{ role }}
FROM sqlcluster_rows AS given
LEFT JOIN sqlcluster_labels AS labels ON labels.rid = given.rid
{%- endmacro %}
