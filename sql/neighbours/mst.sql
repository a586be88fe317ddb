-- The spanning forest by Kruskal's rule. `state` has each site's `part` and `core` distance.

{# A distance without its last bits, as compiled code has it. #}
{% macro rounded(distance, splitter) -%}
{% set split = '%s * %s' % (distance, splitter | double) %}
{{ distance if splitter == 1 else '%s - (%s - %s)' % (split, split, distance) }}
{%- endmacro %}

-- name: with_trees
-- Those of some pairs that are between two trees.
SELECT p.*, a.part AS one_part, b.part AS other_part, greatest(a.core, b.core) AS core
FROM {{ sql.subquery(pairs) }} AS p
JOIN {{ state }} AS a ON a.rid = p.one
JOIN {{ state }} AS b ON b.rid = p.other
WHERE a.part <> b.part AND p.distance IS NOT NULL

-- name: members
-- The sites in their leaves that are core at this radius.
SELECT p.*, t.part, t.core, t.outside
FROM {{ leaves.points }} AS p
JOIN {{ state }} AS t ON t.rid = p.rid

-- name: by_leaves
-- The pairs within the radius that are between two trees, from leaves that hold other trees.
{% from 'neighbours/leaves.sql' import visiting %}
SELECT a.rid AS one, b.rid AS other, {{ near.distance('a', 'b') }} AS distance,
       a.part AS one_part, b.part AS other_part, greatest(a.core, b.core) AS core
FROM {{ visiting(members, others, leaves, near.radius, 'r.outside AND r.part <> l.part') }} AS a
JOIN {{ members }} AS b ON b.leaf = a.reached
WHERE a.part <> b.part AND (a.rid < b.rid OR NOT b.outside) AND {{ near.nearly_within('a', 'b') }}

-- name: lowest
-- The lowest of these pairs between each two trees.
WITH edges AS (
    SELECT least(one_part, other_part) AS one_part, greatest(one_part, other_part) AS other_part,
           greatest({{ rounded('distance', splitter) }}, core) AS height,
           {{ sql.as_double('least(one, other)') }} AS one,
           {{ sql.as_double('greatest(one, other)') }} AS other
    FROM (
{{ pairs }}{{ sql.once() }}
    ) AS p
),
lowest AS (
    SELECT min({{ sql.list_of('height, one, other') }}) AS edge
    FROM edges
    WHERE height <= {{ radius | double }}
    GROUP BY one_part, other_part
)
SELECT {{ sql.element('edge', 1) }} AS height,
       CAST({{ sql.element('edge', 2) }} AS BIGINT) AS one,
       CAST({{ sql.element('edge', 3) }} AS BIGINT) AS other
FROM lowest

-- name: side
-- The sites that are core at this radius, or those of them outside the largest tree.
SELECT s.*
FROM {{ sites }} AS s
JOIN {{ state }} AS t ON t.rid = s.rid
WHERE t.core <= {{ radius | double }}{{ ' AND t.outside' if outside }}
