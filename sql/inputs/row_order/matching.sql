{# That the row `o` of an order has the ids of the row `alias`, which has them as `columns`. #}
{% macro same_ids(order, alias, columns, names) -%}
{% for ours in order.ids %}
{% set theirs = columns[loop.index0] %}
{{ 'AND ' if not loop.first }}{{ sql.comparable('o.id%d' % loop.index0, ours, theirs) }} = {{ sql.comparable(alias ~ '.' ~ (names[loop.index0] | name if names else 'id%d' % loop.index0), theirs, ours) }}
{% endfor %}
{%- endmacro %}
