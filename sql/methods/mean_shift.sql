{% from 'inputs/macros.sql' import total_weight %}
{% from 'neighbours/eps_join.sql' import eps_join %}
{% from 'results/clusters.sql' import in_own_units %}

{# The number of a value's bin. With no side, each value is a bin. #}
{% macro bin_of(value, side) %}{{ sql.floor('%s / %s' % (value, side | double)) if side else value }}{% endmacro %}

{# A FROM clause: each seed `a` with the rows `b` in its window. #}
{% macro in_windows(seeds, blocked, near) -%}
{{ eps_join('(SELECT *, %s AS block FROM %s)' % (near.blocks.key(), seeds), blocked, near, near.blocks.steps) }}
      AND a.g = b.g
{%- endmacro %}

{# What the row `b` weighs in the window of `a`. #}
{% macro pull(near, kernel) -%}
{{ sql.as_double('b.w') }}
{%- if kernel.is_gaussian %} * exp(({{ near.axes | each('(a.{} - b.{}) * (a.{} - b.{})', ' + ') }}) * {{ (-0.5 / kernel.width ** 2) | double }}){% endif %}
{%- endmacro %}

-- name: bins
{% set fine = 16777216 | double %}
-- Each populated bin with its mean. Places within it are whole numbers, whose sum has no order.
SELECT g, min(rid) AS first_rid, count(*) AS copies, {{ total_weight(snapshot) }} AS weight
{% for x in snapshot.axes %}
{% if side %}
     , bin_{{ x }}, CASE WHEN min({{ x }}) = max({{ x }}) THEN min({{ x }}) ELSE {{ side | double }} * (bin_{{ x }}
        + floor(sum(w * floor(({{ x }} / {{ side | double }} - bin_{{ x }}) * {{ fine }} + 0.5)) / sum(w) + {{ 0.4321 | double }}) / {{ fine }}) END AS {{ x }}
{% else %}
     , bin_{{ x }}, bin_{{ x }} AS {{ x }}
{% endif %}
{% endfor %}
FROM (
    SELECT *{% for x in snapshot.axes %}, {{ bin_of(x, side) }} AS bin_{{ x }}{% endfor %}

    FROM ({{ snapshot.usable_rows }}) AS usable
) AS binned
GROUP BY g, {{ snapshot.axes | each('bin_{}') }}

-- name: windows
{% set blocked = '(SELECT *, %s AS block FROM (%s) AS usable)' % (near.blocks.key(), snapshot.usable_rows) %}
-- The rows in each seed's window, as they weigh there.
SELECT a.seed, {{ pull(near, kernel) }} AS w,
       {{ (snapshot.roles.values | map('string') | list + near.axes) | unique | each('b.{}') }}
FROM {{ in_windows(seeds, blocked, near) }}

-- name: seeds
SELECT CAST(g AS BIGINT) AS g, first_rid, copies, {{ axes | each }}, weight FROM {{ bins }} ORDER BY site

-- name: blocked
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

-- name: largest_group
{{ snapshot.usable_rows }}
{% if snapshot.group_count > 1 %}
  AND g = (SELECT g FROM ({{ snapshot.usable_rows }}) AS usable GROUP BY g ORDER BY count(*) DESC, min(rid) LIMIT 1)
{% endif %}

-- name: assignment
SELECT {{ snapshot.carried | each('p.{}') }}, s.part
FROM (
{{ members }}
) AS p
JOIN {{ parts }} AS s ON s.site = p.site

-- name: sample
SELECT {{ axes | each }}, {{ sql.as_double('w') }} AS w
FROM (
{{ sample }}
) AS sampled
ORDER BY rid

-- name: members
SELECT p.*, b.site
FROM ({{ snapshot.usable_rows }}) AS p
JOIN {{ bins }} AS b ON b.g = p.g{% for x in snapshot.axes %} AND b.bin_{{ x }} = {{ bin_of('p.' ~ x, side) }}{% endfor %}

-- name: modes
SELECT s.g, s.part, s.size, s.density
{% for field in fields %}
     , p.{{ field }}, {{ in_own_units('p.' ~ field, field) }} AS own_{{ field }}
{% endfor %}
FROM {{ seeds }} AS s
JOIN {{ places }} AS p ON p.seed = s.seed
