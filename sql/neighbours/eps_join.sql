-- The eps-join: all pairs of rows within eps. A pair is the `rid` of `one` and of the `other`.

{# Each row of `rows` once for each of `steps`, with the block that the step has `reached`.
   `direction` is a bit that stands for the step. With `only`, a row takes just the directions in
   that column. With `hashed`, these rows and not the other side's go into a join's hash table. #}
{% macro reaching(rows, steps, key='block', only=none, hashed=false) -%}
{% if hashed and sql.as_hashed_side(rows, steps, key) -%}
{{ sql.as_hashed_side(rows, steps, key) }}
{%- else -%}
(SELECT r.*, r.{{ key }} + o.step AS reached, o.direction
     FROM {{ rows }} AS r
     CROSS JOIN (VALUES {{ steps | each }}) AS o (step, direction)
     {{- ' WHERE (r.%s & o.direction) > 0' % only if only }})
{%- endif %}
{%- endmacro %}

{# A FROM clause: the pairs of a point `a` and a point `b` within eps, `steps` blocks apart.
   With `unconfirmed`, the caller applies near.confirmed, which is cheaper in an aggregate. #}
{% macro eps_join(left, right, near, steps, only=none, unconfirmed=false, hashed=false) -%}
{{ reaching(left, steps, only=only, hashed=hashed) }} AS a
    JOIN {{ right }} AS b ON b.block = a.reached
    WHERE {{ near.nearly_within('a', 'b') if unconfirmed else near.within('a', 'b') }}
{%- endmacro %}

{# Aggregates: the bounding box of points, and that of boxes. #}
{% macro box(near) %}{{ near.axes | each('min({}) AS lo_{}, max({}) AS hi_{}') }}{% endmacro %}
{% macro outer_box(near) -%}
{{ near.axes | each('min(lo_{}) AS lo_{}, max(hi_{}) AS hi_{}') }}
{%- endmacro %}

-- name: blocked
-- The rows, each with its block.
SELECT rid, {{ near.columns | each }}, {{ near.blocks.key() }} AS block
FROM ({{ rows }}) AS side
{{ sql.cluster_by('block') }}

-- name: probes
-- The other side's rows, each with its block.
SELECT rid, {{ near.columns | each }}, {{ near.blocks.key() }} AS block FROM ({{ rows }}) AS side

-- name: by_blocks
-- The pairs within eps, from a hash join of each block with those that touch it.
SELECT a.rid AS one, b.rid AS other{{ ', %s AS distance' % near.distance('a', 'b') if measured }}
FROM {{ eps_join(probes, blocked, near, steps) }}
  AND {{ '(a.block < b.block OR a.rid < b.rid)' if once else 'TRUE' }}

-- name: by_blocks_tested_last
-- The pairs within eps, where the test is too costly for the planner to place it.
SELECT one, other
FROM (
    SELECT a.rid AS one, b.rid AS other, {{ sql.row_if(near.within('a', 'b')) }}
    FROM {{ reaching(probes, steps) }} AS a
    JOIN {{ blocked }} AS b ON b.block = a.reached
    WHERE {{ '(a.block < b.block OR a.rid < b.rid)' if once else 'TRUE' }}
) AS tested

-- name: by_leaves
-- The pairs within eps, from a hash join of each row with the leaves that it reaches.
{% from 'neighbours/leaves.sql' import visiting %}
SELECT a.rid AS one, b.rid AS other{{ ', %s AS distance' % near.distance('a', 'b') if measured }}
FROM {{ visiting(probes, others, leaves, near.radius, 'r.leaf <= l.node' if once) }} AS a
JOIN {{ leaves.points }} AS b ON b.leaf = a.reached
WHERE {{ near.within('a', 'b') }}{{ ' AND (a.leaf < b.leaf OR a.rid < b.rid)' if once }}

-- name: by_tokens
-- The pairs that share a token, and pass the metric's filters.
{% if once %}
SELECT DISTINCT least(a.rid, b.rid) AS one, greatest(a.rid, b.rid) AS other
{% else %}
SELECT DISTINCT a.rid AS one, b.rid AS other
{% endif %}
FROM {{ sql.subquery(tokens.left) }} AS a
JOIN {{ sql.subquery(tokens.right) }} AS b
  ON b.token = a.token{{ ' AND b.g = a.g' if snapshot.groups }}
WHERE {{ tokens.filters }}{{ ' AND ' ~ tokens.once if once }}

-- name: supplied
-- The pairs that the user gave a distance for.
SELECT s.one, s.other
FROM {{ snapshot.supplied }} AS s
JOIN ({{ left.rows }}) AS a ON a.rid = s.one
JOIN ({{ right.rows }}) AS b ON b.rid = s.other
WHERE a.g = b.g{{ ' AND s.one < s.other' if once }}

-- name: all_pairs
-- All pairs within groups.
SELECT a.rid AS one, b.rid AS other
FROM ({{ left.rows }}) AS a
JOIN ({{ right.rows }}) AS b ON b.g = a.g

-- name: with_distances
-- The pairs, with their distance and any lapse of time.
SELECT pairs.*, {{ snapshot.distance('a', 'b') }} AS distance
       {{- ', abs(a.t - b.t) AS lapse' if snapshot.roles.time }}
FROM {{ sql.subquery(pairs) }} AS pairs
JOIN {{ snapshot.table }} AS a ON a.rid = pairs.one
JOIN {{ snapshot.table }} AS b ON b.rid = pairs.other
{% if snapshot.supplied %}
JOIN {{ snapshot.supplied }} AS supplied
  ON supplied.one = pairs.one AND supplied.other = pairs.other
{% endif %}

-- name: confirmed
-- Those of some candidates that are neighbours.
SELECT one, other{{ ', distance' if measured }}
FROM {{ sql.subquery(pairs) }} AS candidates
WHERE distance <= {{ eps | double }}{{ ' AND lapse <= %s' % (time_eps | double) if time_eps }}
