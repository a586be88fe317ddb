{% from 'neighbours/eps_join.sql' import eps_join %}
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
