{% from 'inputs/rounding.sql' import spread_between %}
{% set quartiles = {'q1': 0.25, 'q2': 0.5, 'q3': 0.75} %}
-- The median and the interquartile range in each group, or 1 where that range is empty.
-- Quantiles interpolate between the sorted copies of the rows, counted from 0.
WITH weighed AS (
    -- Multiples of 2^-20 add up alike in any order.
    SELECT g, {{ values | each }}, -{{ sql.floor('-w * ' ~ 1048576 | double) }} / {{ 1048576 | double }} AS w
    FROM ({{ rows }}) AS p
),
tallied AS (
{% for value in values %}
    SELECT g, {{ loop.index0 }} AS axis, {{ value }} AS v, sum(w) AS w FROM weighed GROUP BY g, {{ value }}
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
{% set place = 'last_copy * ' ~ share | double %}
         , min(CASE WHEN reached > floor({{ place }}) THEN v END) AS {{ name }}_below
         , coalesce(min(CASE WHEN reached > floor({{ place }}) + 1 THEN v END), max(v)) AS {{ name }}_above
         , min({{ place }} - floor({{ place }})) AS {{ name }}_between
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
     , min(CASE WHEN axis = {{ loop.index0 }} THEN {{ spread_between('q1', 'q3', share) }} END) AS spread_{{ value }}
{% endfor %}
FROM quartiles
GROUP BY g
