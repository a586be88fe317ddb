{# The eps-join, as pieces for other templates. Rows carry a `block` and near.columns. #}

{# Each row of `rows` once for each of `steps`, with the block that the step has `reached`.
   `way` is a bit that stands for the step. With `only`, a row takes just the ways in that column.
   With `hashed`, these rows rather than the other side's go into a join's hash table. #}
{% macro reaching(rows, steps, key='block', only=none, hashed=false) -%}
{% if hashed and sql.as_hashed_side(rows, steps, key) -%}
{{ sql.as_hashed_side(rows, steps, key) }}
{%- else -%}
(SELECT r.*, r.{{ key }} + o.step AS reached, o.way
     FROM {{ rows }} AS r
     CROSS JOIN (VALUES {% for step in steps %}({{ step.offset }}, {{ step.way }}){{ ', ' if not loop.last }}{% endfor %}) AS o (step, way)
{%- if only %}

     WHERE (r.{{ only }} & o.way) > 0
{%- endif %})
{%- endif %}
{%- endmacro %}

{# A FROM clause: the pairs of a point `a` and a point `b` within eps, `steps` blocks apart.
   With `unconfirmed`, the caller applies near.confirmed itself, which is cheaper in an aggregate. #}
{% macro eps_join(left, right, near, steps, only=none, unconfirmed=false, hashed=false) -%}
{{ reaching(left, steps, only=only, hashed=hashed) }} AS a
    JOIN {{ right }} AS b ON b.block = a.reached
    WHERE {{ near.nearly_within('a', 'b') if unconfirmed else near.within('a', 'b') }}
{%- endmacro %}

{# Aggregates: the bounding box of points, and that of boxes. #}
{% macro box(near) %}{{ near.axes | each('min({}) AS lo_{}, max({}) AS hi_{}') }}{% endmacro %}
{% macro outer_box(near) %}{{ near.axes | each('min(lo_{}) AS lo_{}, max(hi_{}) AS hi_{}') }}{% endmacro %}
