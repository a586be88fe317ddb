{# That a row of the snapshot and a saved point are the same one. #}
{% macro same_id(snapshot, new, old) -%}
{% for id in snapshot.roles.ids %}{{ ' AND ' if not loop.first }}{{ new }}.{{ id }} = {{ old }}.id{{ loop.index0 }}{% endfor %}
{%- endmacro %}

{% macro saved_ids(snapshot, row) %}{{ range(snapshot.roles.ids | length) | each(row ~ '.id{}') }}{% endmacro %}
