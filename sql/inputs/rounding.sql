{# `otherwise` where values differ only by rounding, if at all: see sqlcluster/inputs/rounding.py.
   It has no AND or OR, which DuckDB is slow to plan for many columns. #}
{% macro if_spread(low, high, share, value, otherwise) -%}
CASE WHEN {{ high }} - {{ low }} > abs({{ low }}) * {{ share | double }} THEN {{ value }} WHEN coalesce({{ high }} - {{ low }}, 0) < 1 THEN {{ otherwise }} WHEN abs({{ low }}) > {{ (2 ** 53) | double }} THEN {{ otherwise }} ELSE {{ value }} END
{%- endmacro %}

{# The distance between two values, or 1 if there is no spread. #}
{% macro spread_between(low, high, share) %}{{ if_spread(low, high, share, '%s - %s' % (high, low), 1) }}{% endmacro %}
