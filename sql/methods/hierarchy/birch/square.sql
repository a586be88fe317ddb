{% macro square(snapshot) -%}
{% for run in snapshot.axes | batch(64) %}{{ ' + ' if not loop.first }}({{ run | each('(p.{} - c.{}) * (p.{} - c.{})', ' + ') }}){% endfor %}
{%- endmacro %}
