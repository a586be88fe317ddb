-- What a row costs at a centre, for k-means and its relatives.
{% from 'inputs/macros.sql' import on_grain %}

{# What the row `p` costs in the column `x`, where the centre has the value `at`. #}
{% macro term(x, at) -%}
{% if x.has_mean %}(p.{{ x.name }} - {{ at }}) * (p.{{ x.name }} - {{ at }})
{%- if x.has_factor %} * c.factor_{{ x.name }}{% endif %}
{%- elif x.has_median %}abs(p.{{ x.name }} - {{ at }})
{%- else %}CASE WHEN p.{{ x.name }} IS DISTINCT FROM {{ at }}
    THEN {% if x.has_factor %}c.factor_{{ x.name }}{% else %}{{ 1 | double }}{% endif %} ELSE 0 END
{%- endif %}
{%- endmacro %}

{# The same in all columns, at these numbers or else at `c`. Brackets keep a long sum shallow. #}
{% macro cost(space, numbers=none) -%}
{% for run in space.terms | batch(64) %}{{ ' + ' if not loop.first }}(
{%- for x in run %}{{ ' + ' if not loop.first -}}
{{ term(x, numbers[x.place] | double if numbers else 'c.' ~ x.name) }}
{%- endfor %}){% endfor %}
{%- endmacro %}

{# A query of each usable row with each centre of its group: its `cost`, and its offsets from it. #}
{% macro to_each_centre(snapshot, space, centres) -%}
SELECT p.rid, p.g, {{ on_grain(snapshot) }} AS w, c.j, c.part, {{ space.columns | each('p.{}') }},
{% if space.form == 'vector' %}
{% set x = space.columns[0] %}
           {{ sql.vector_minus('p.' ~ x, 'c.' ~ x) }} AS offset_{{ x }},
           power({{ sql.vector_distance('p.' ~ x, 'c.' ~ x) }}, 2) AS cost
{% else %}
           {{ space.means | each('p.{} - c.{} AS offset_{}, ', '') }}{{ cost(space) }} AS cost
{% endif %}
    FROM ({{ snapshot.usable_rows }}) AS p
    JOIN {{ centres }} AS c ON c.g = p.g
{%- endmacro %}

{# A cost as the metric's distance. #}
{% macro as_distance(metric) -%}
{% if metric.name == 'haversine' %}
{{ (2 * metric.sphere) | double }} * asin(least(sqrt(cost) / {{ (2 * metric.sphere) | double }}, 1))
{%- elif metric.name == 'cosine' %}cost / 2
{%- elif metric.exponent == 2 %}sqrt(cost)
{%- else %}cost{% endif %}
{%- endmacro %}
