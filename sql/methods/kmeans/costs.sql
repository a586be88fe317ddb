{% from 'inputs/macros.sql' import on_grain %}

{# What the row `p` costs at a centre whose values are `at`. Brackets keep a long sum shallow. #}
{% macro cost(space, at) -%}
{% for run in space.columns | batch(64) %}{% set before = loop.index0 * 64 %}{{ ' + ' if not loop.first }}(
{%- for x in run %}{% set place = before + loop.index0 %}
{% set factor = 'c.factor_' ~ x if space.has_factor(place) %}
{{ ' + ' if not loop.first -}}
{% if space.kinds[place] == 0 %}(p.{{ x }} - {{ at[place] }}) * (p.{{ x }} - {{ at[place] }}){{ ' * ' ~ factor if factor }}
{%- elif space.kinds[place] == 1 %}abs(p.{{ x }} - {{ at[place] }})
{%- else %}CASE WHEN p.{{ x }} IS DISTINCT FROM {{ at[place] }} THEN {{ factor or 1 | double }} ELSE 0 END
{%- endif %}
{%- endfor %}){% endfor %}
{%- endmacro %}

{# A query of each usable row with each centre of its group: its `cost`, and its offsets from it. #}
{% macro to_each_centre(snapshot, space, centres) -%}
SELECT p.rid, p.g, {{ on_grain(snapshot) }} AS w, c.j, c.part, {{ space.columns | each('p.{}') }},
           {{ space.means | each('p.{} - c.{} AS offset_{}, ', '') }}{{ cost(space, (space.columns | each('c.{}', ' ')).split()) }} AS cost
    FROM ({{ snapshot.usable_rows }}) AS p
    JOIN {{ centres }} AS c ON c.g = p.g
{%- endmacro %}

{# A cost as the metric's distance. #}
{% macro as_distance(metric) -%}
{% if metric.name == 'haversine' %}{{ (2 * metric.sphere) | double }} * asin(least(sqrt(cost) / {{ (2 * metric.sphere) | double }}, 1))
{%- else %}{{ 'cost / 2' if metric.name == 'cosine' else 'sqrt(cost)' if metric.exponent == 2 else 'cost' }}{% endif %}
{%- endmacro %}
