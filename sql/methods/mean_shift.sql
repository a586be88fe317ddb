-- Mean shift and DENCLUE: rows are gathered into bins, whose means climb to modes as seeds.
{% from 'inputs/macros.sql' import total_weight %}
{% from 'neighbours/eps_join.sql' import eps_join %}
{% from 'results/clusters.sql' import in_own_units %}

{# The number of a value's bin. With no side, each value is a bin. #}
{% macro bin_of(value, side) -%}
{% if side %}{{ sql.floor(value ~ ' / ' ~ side | double) }}{% else %}{{ value }}{% endif %}
{%- endmacro %}

{# A subquery: these rows with their blocks. #}
{% macro with_block(rows, near) -%}
(SELECT *, {{ near.blocks.key() }} AS block FROM {{ rows }})
{%- endmacro %}

{# A FROM clause: each seed `a` with the rows `b` in its window. #}
{% macro in_windows(seeds, blocked, near) -%}
{{ eps_join(with_block(seeds, near), blocked, near, near.blocks.steps) }}
      AND a.g = b.g
{%- endmacro %}

{# What the row `b` weighs in the window of `a`. #}
{% macro pull(near, kernel) -%}
{{ sql.as_double('b.w') }}
{% if kernel.is_gaussian %}
    * exp(({{ near.axes | each('(a.{} - b.{}) * (a.{} - b.{})', ' + ') }})
          * {{ (-0.5 / kernel.width ** 2) | double }})
{%- endif %}
{%- endmacro %}

-- name: largest_group
-- The rows on which a bandwidth is chosen.
{{ snapshot.usable_rows }}
{% if snapshot.group_count > 1 %}
  AND g = (SELECT g FROM ({{ snapshot.usable_rows }}) AS usable
           GROUP BY g ORDER BY count(*) DESC, min(rid) LIMIT 1)
{% endif %}

-- name: sample
-- A sample of those, for Python.
SELECT {{ axes | each }}, {{ sql.as_double('w') }} AS w
FROM {{ sql.subquery(sample) }} AS sampled
ORDER BY rid

-- name: bins
-- Each populated bin with its mean. Places within it are whole numbers, whose sum has no order.
SELECT g, min(rid) AS first_rid, count(*) AS copies, {{ total_weight(snapshot) }} AS weight
{% for x in snapshot.axes %}
{% if side %}
     , bin_{{ x }}, CASE WHEN min({{ x }}) = max({{ x }}) THEN min({{ x }})
       ELSE {{ side | double }} * (bin_{{ x }} + floor(
           sum(w * floor(({{ x }} / {{ side | double }} - bin_{{ x }}) * {{ fine | double }} + 0.5))
           / sum(w) + {{ 0.4321 | double }}) / {{ fine | double }}) END AS {{ x }}
{% else %}
     , bin_{{ x }}, bin_{{ x }} AS {{ x }}
{% endif %}
{% endfor %}
FROM (
    SELECT *{% for x in snapshot.axes %}, {{ bin_of(x, side) }} AS bin_{{ x }}{% endfor %}

    FROM ({{ snapshot.usable_rows }}) AS usable
) AS binned
GROUP BY g, {{ snapshot.axes | each('bin_{}') }}

-- name: seeds
-- The bins, for Python.
SELECT CAST(g AS BIGINT) AS g, first_rid, copies, {{ axes | each }}, weight
FROM {{ bins }} ORDER BY site

-- name: blocked
-- The rows with their blocks, for the eps-join of each step.
SELECT g, w, {{ near.axes | each }}, {{ near.blocks.key() }} AS block
FROM ({{ snapshot.usable_rows }}) AS usable
{{ sql.cluster_by('block') }}

-- name: sums
-- For each seed, the weighted offsets of the rows in its window, and their weight.
SELECT seed, {{ near.axes | each('sum(pull * {}) AS {}') }}, sum(pull) AS influence
FROM (
    SELECT a.seed, {{ near.axes | each('b.{} - a.{} AS {}') }}, {{ pull(near, kernel) }} AS pull
    FROM {{ in_windows(seeds, blocked, near) }}
) AS windows
GROUP BY seed

-- name: members
-- Each row with its bin as `site`.
SELECT p.*, b.site
FROM ({{ snapshot.usable_rows }}) AS p
JOIN {{ bins }} AS b ON b.g = p.g
{% for x in snapshot.axes %}
 AND b.bin_{{ x }} = {{ bin_of('p.' ~ x, side) }}
{% endfor %}

-- name: windows
-- The rows in each mode's window, as they weigh there.
SELECT a.seed, {{ pull(near, kernel) }} AS w, {{ columns | each('b.{}') }}
FROM {{ in_windows(seeds, with_block('(%s) AS usable' % snapshot.usable_rows, near), near) }}

-- name: modes
-- Each mode with its place in the user's units.
SELECT s.g, s.part, s.size, s.density
{% for field in fields %}
     , p.{{ field }}, {{ in_own_units('p.' ~ field, field) }} AS own_{{ field }}
{% endfor %}
FROM {{ seeds }} AS s
JOIN {{ places }} AS p ON p.seed = s.seed
