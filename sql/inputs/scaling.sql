-- Fills gaps, scales each group's values, and places the points on the axes of the metric.

{# `otherwise` where values differ only by rounding, if at all: see sqlcluster/inputs/rounding.py.
   It has no AND or OR, which DuckDB is slow to plan for many columns. #}
{% macro if_spread(low, high, share, value, otherwise) -%}
CASE WHEN {{ high }} - {{ low }} > abs({{ low }}) * {{ share | double }} THEN {{ value }}
     WHEN coalesce({{ high }} - {{ low }}, 0) < 1 THEN {{ otherwise }}
     WHEN abs({{ low }}) > {{ (2 ** 53) | double }} THEN {{ otherwise }} ELSE {{ value }} END
{%- endmacro %}

{# The distance between two values, or 1 if there is no spread. #}
{% macro spread_between(low, high, share) -%}
{{ if_spread(low, high, share, '%s - %s' % (high, low), 1) }}
{%- endmacro %}

{# A power of two that is at least `size`. Dividing by it loses nothing. #}
{% macro unit(size) -%}
CASE WHEN {{ size }} > 0
     THEN power({{ 2 | double }},
                floor(ln({{ sql.as_double(size) }}) / {{ 0.6931471805599453 | double }}
                      + {{ 1.3 | double }}))
     ELSE 1 END
{%- endmacro %}
{% macro shifted(value) %}({{ value }} * {{ 2147483648 | double }}){% endmacro %}
{% macro whole_sum(value) -%}
CAST(sum(CAST(floor({{ value }}) AS BIGINT)) AS {{ sql.double_type() }})
{%- endmacro %}
{% macro fraction(value) %}({{ value }} - floor({{ value }})){% endmacro %}
{# The sum of values between 0 and 1, as two sums of 31-bit integers. #}
{% macro exact_sum(value) -%}
({{ whole_sum(shifted(value)) }}
        + {{ whole_sum(fraction(shifted(value)) ~ ' * ' ~ 2147483648 | double) }}
          / {{ 2147483648 | double }})
{%- endmacro %}

-- name: means
-- The weighted mean of each column for each {{ key }}, ignoring NULLs.
-- Float sums depend on the order of their terms, so these are summed as integers.
{# With `noise`, also each column's unit, which is NULL where it has no spread. #}
WITH weighed AS {{ sql.inline() if is_long is defined }}(
    SELECT {{ key }}, w{{ columns | each(', {}', '') }}
    FROM {{ sql.subquery(rows) }} AS given
    WHERE w > 0
),
units AS (
    SELECT {{ key }}, {{ unit('hi_w') }} AS unit_w
{% for column in columns %}
         , lo_{{ column }}
         , {{ unit('(hi_%s - lo_%s)' % (column, column)) }} AS unit_{{ column }}
{% if noise is defined %}
         , {{ if_spread('lo_' ~ column, 'hi_' ~ column, noise[column], 1, 0) }}
               AS varies_{{ column }}
{% endif %}
{% endfor %}
    FROM (
        SELECT {{ key }}, max(w) AS hi_w
               {{ columns | each(', min({}) AS lo_{}, max({}) AS hi_{}', '') }}
        FROM weighed
        GROUP BY {{ key }}
    ) AS ends
),
shares AS (
    SELECT units.*, w / unit_w AS share
           {{ columns | each(', w / unit_w * (({} - lo_{}) / unit_{}) AS part_{}', '') }}
    FROM weighed
    JOIN units ON units.{{ key }} = weighed.{{ key }}
)
SELECT {{ key }}
{% for column in columns %}
     , min(lo_{{ column }}) + min(unit_{{ column }}) * ({{ exact_sum('part_' ~ column) }}
        / nullif({{ exact_sum('CASE WHEN part_%s IS NOT NULL THEN share END' % column) }}, 0))
           AS {{ column }}
{% if noise is defined %}
     , nullif(min(unit_{{ column }} * varies_{{ column }}), 0) AS unit_{{ column }}
{% endif %}
{% endfor %}
     , min(unit_w) * {{ exact_sum('share') }} / {{ 2147483648 | double }} AS total_weight
FROM shares
GROUP BY {{ key }}

-- name: units
-- For the means of many rows without weights: each column's least value, and its unit.
SELECT {{ key }}
{% for column in columns %}
     , min({{ column }}) AS lo_{{ column }}
     , {{ unit('(max(%s) - min(%s))' % (column, column)) }} AS unit_{{ column }}
{% endfor %}
FROM {{ sql.subquery(rows) }} AS given
GROUP BY {{ key }}

-- name: even_means
-- Those means, to the last bit as `means` has them. There a weight of 1 has the share 1/2.
SELECT u.{{ key }}
{% for column in columns %}
     , lo_{{ column }} + unit_{{ column }} * share_{{ column }} AS {{ column }}
{% endfor %}
     , total_weight
FROM (
    SELECT {{ key }}, {{ sql.as_double('count(*)') }} AS total_weight
{% for column in columns %}
         , {{ exact_sum(column) }} / nullif(count({{ column }}) * {{ (2 ** 30) | double }}, 0)
           AS share_{{ column }}
{% endfor %}
    FROM (
        SELECT u.{{ key }}
{% for column in columns %}
             , {{ 0.5 | double }} * (({{ column }} - lo_{{ column }}) / unit_{{ column }})
               AS {{ column }}
{% endfor %}
        FROM {{ sql.subquery(rows) }} AS given
        JOIN {{ units }} AS u ON u.{{ key }} = given.{{ key }}
    ) AS parts
    GROUP BY {{ key }}
) AS sums
JOIN {{ units }} AS u ON u.{{ key }} = sums.{{ key }}

-- name: cells
-- A row for each element `e` of a list. Its `g` tells its key and its place.
SELECT CAST({{ key }} AS BIGINT) * {{ width }} + place AS g, w, {{ sql.as_double('e') }} AS e
FROM (
    SELECT {{ key }}, w, {{ sql.placed_elements('whole', 'e') }}
    FROM (
        SELECT {{ key }}, w, {{ elements }} AS whole
        FROM {{ sql.subquery(rows) }} AS given{{ sql.once() }}
    ) AS lists
) AS listed

-- name: imputed
-- The points, with their group's mean in place of each missing value.
SELECT {{ others | each('p.{}') }}, {{ values | each('coalesce(p.{}, m.{}) AS {}') }}
FROM {{ points }} AS p
LEFT JOIN {{ means }} AS m ON m.g = p.g

-- name: signed_log
{# ln(1 + |x|) with the sign of x. So near 0 that the 1 would swallow x, that is x itself. #}
(CASE WHEN abs({{ value }}) < {{ 1e-8 | double }} THEN {{ value }} {# -#}
ELSE sign({{ value }}) * ln(1 + abs({{ value }})) END)

-- name: transformed
-- The rows with their values as they are about to be scaled.
SELECT g, w{% for name, value in values.items() %}, {{ value }} AS {{ name }}{% endfor %}

FROM ({{ rows }}) AS given

-- name: deviation_products
-- Products of deviations, in the columns' own units, so that they neither vanish nor overflow.
SELECT p.g, p.w
{% for name, (left, right) in products.items() %}
     , ((p.{{ left }} - m.{{ left }}) / m.unit_{{ left }})
       * ((p.{{ right }} - m.{{ right }}) / m.unit_{{ right }}) AS {{ name }}
{% endfor %}
FROM ({{ rows }}) AS p
JOIN {{ means }} AS m ON m.g = p.g

-- name: scale_zscore
-- The mean and the deviation in each group. A constant column is only shifted.
SELECT m.g
{% for value in values %}
     , m.{{ value }} AS centre_{{ value }}
     , coalesce(nullif(m.unit_{{ value }} * sqrt(v.{{ value }}
{% if of_sample %}
           * v.total_weight / nullif(greatest(v.total_weight - 1, 0), 0)
{% endif %}
       ), 0), 1) AS spread_{{ value }}
{% endfor %}
FROM {{ means }} AS m
JOIN {{ variances }} AS v ON v.g = m.g

-- name: scale_minmax
-- The minimum and the range in each group. A constant column is only shifted.
SELECT g
{% for value, share in values.items() %}
     , lo_{{ value }} AS centre_{{ value }}
     , {{ spread_between('lo_' ~ value, 'hi_' ~ value, share) }} AS spread_{{ value }}
{% endfor %}
FROM (
    SELECT g, {{ values | each('min({}) AS lo_{}, max({}) AS hi_{}') }}
    FROM ({{ rows }}) AS p
    GROUP BY g
) AS ends

-- name: scale_robust
{% set quartiles = {'q1': 0.25, 'q2': 0.5, 'q3': 0.75} %}
-- The median and the interquartile range in each group, or 1 where that range is empty.
-- Quantiles interpolate between the sorted copies of the rows, counted from 0.
WITH weighed AS (
    -- Multiples of 2^-20 add up alike in any order.
    SELECT g, {{ values | each }},
           -{{ sql.floor('-w * ' ~ 1048576 | double) }} / {{ 1048576 | double }} AS w
    FROM ({{ rows }}) AS p
),
tallied AS (
{% for value in values %}
    SELECT g, {{ loop.index0 }} AS axis, {{ value }} AS v, sum(w) AS w
    FROM weighed GROUP BY g, {{ value }}
    {{ 'UNION ALL' if not loop.last }}
{% endfor %}
),
running AS (
    SELECT g, axis, v,
           sum(w) OVER (PARTITION BY g, axis ORDER BY v) AS reached,
           greatest(sum(w) OVER (PARTITION BY g, axis) - 1, 0) AS last_copy
    FROM tallied
),
bracketed AS (
    SELECT g, axis
{% for name, share in quartiles.items() %}
         , min(CASE WHEN reached > floor(last_copy * {{ share | double }}) THEN v END)
               AS {{ name }}_below
         , coalesce(min(CASE WHEN reached > floor(last_copy * {{ share | double }}) + 1 THEN v END),
                    max(v)) AS {{ name }}_above
         , min(last_copy * {{ share | double }} - floor(last_copy * {{ share | double }}))
               AS {{ name }}_between
{% endfor %}
    FROM running
    GROUP BY g, axis
),
quartiles AS (
    SELECT g, axis, {{ quartiles | each('{}_below + ({}_above - {}_below) * {}_between AS {}') }}
    FROM bracketed
)
SELECT g
{% for value, share in values.items() %}
     , min(CASE WHEN axis = {{ loop.index0 }} THEN q2 END) AS centre_{{ value }}
     , min(CASE WHEN axis = {{ loop.index0 }} THEN {{ spread_between('q1', 'q3', share) }} END)
           AS spread_{{ value }}
{% endfor %}
FROM quartiles
GROUP BY g

-- name: placed
-- The points with their positions on the axes of the metric.
SELECT p.*
{% for axis, position in axes.items() %}
     , {{ position }} AS {{ axis }}
{% endfor %}
FROM {{ points }} AS p
{% if scales %}
LEFT JOIN {{ scales }} AS s ON s.g = p.g
{% endif %}

-- name: pivot_distances
-- Each point's distance to one more pivot: the point that is farthest from those so far.
WITH usable AS {{ sql.inline() }}(
    SELECT * FROM {{ points }} WHERE {{ usable }}
),
pivot_row AS (
    SELECT * FROM usable
    WHERE rid = (
{% if earlier %}
        SELECT rid FROM {{ earlier }}
        ORDER BY least({{ axes | each }}, {{ axes[0] }}) DESC, rid LIMIT 1
{% else %}
        SELECT min(rid) FROM usable
{% endif %}
    )
)
SELECT p.rid, {{ axes | each('e.{}, ', '') }}{{ distance }} AS x{{ axes | length }}
FROM usable AS p
CROSS JOIN pivot_row
{% if earlier %}
JOIN {{ earlier }} AS e ON e.rid = p.rid
{% endif %}

-- name: with_pivots
-- The points, with those distances as their axes.
SELECT p.*, {{ axes | each('d.{}') }}
FROM {{ points }} AS p
LEFT JOIN {{ distances }} AS d ON d.rid = p.rid
