{# The eps-join, as pieces for other templates. Rows carry a `block` and near.columns. #}

{# Each row of `rows` once for each of `steps`, with the block that the step has `reached`. #}
{% macro reaching(rows, steps, key='block') -%}
(SELECT r.*, r.{{ key }} + o.step AS reached
     FROM {{ rows }} AS r
     CROSS JOIN (VALUES {{ steps | each('({})') }}) AS o (step))
{%- endmacro %}

{# A FROM clause: the pairs of a point `a` and a point `b` within eps, `steps` blocks apart. #}
{% macro eps_join(left, right, near, steps) -%}
{{ reaching(left, steps) }} AS a
    JOIN {{ right }} AS b ON b.block = a.reached
    WHERE {{ near.within('a', 'b') }}
{%- endmacro %}

{# A query: the blocks in which the neighbours of `rows` can lie, some more than once. #}
{% macro blocks_around(rows, near) -%}
SELECT reached FROM {{ reaching('(SELECT DISTINCT block FROM %s)' % rows, near.blocks.steps) }} AS around
{%- endmacro %}

{# Aggregates: the bounding box of points, and that of boxes. #}
{% macro box(near) %}{{ near.axes | each('min({}) AS lo_{}, max({}) AS hi_{}') }}{% endmacro %}
{% macro outer_box(near) %}{{ near.axes | each('min(lo_{}) AS lo_{}, max(hi_{}) AS hi_{}') }}{% endmacro %}
