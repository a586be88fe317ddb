{% macro finite(value) %}CASE WHEN isfinite({{ value }}) THEN {{ value }} END{% endmacro %}

{% macro sort_key(value, column) -%}
{% if column.kind == 'text' %}CAST({{ value }} AS VARCHAR) COLLATE "binary"{% else %}{{ value }}{% endif %} ASC NULLS LAST
{%- endmacro %}

{# A plain anti join; NOT EXISTS would first gather the distinct outer values. #}
{% macro absent(value, table, column) %}{{ value }} NOT IN (SELECT {{ column }} FROM {{ table }}){% endmacro %}
