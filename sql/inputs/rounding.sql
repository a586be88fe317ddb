{# Whether values differ only by rounding: see sqlcluster/inputs/rounding.py. #}
{% macro is_noise(low, high, share) -%}
{% set width, size = '(%s - %s)' % (high, low), 'greatest(abs(%s), abs(%s))' % (low, high) %}
{% if share %}({{ width }} <= {{ size }} * {{ share | double }} AND ({{ width }} < 1 OR {{ size }} > {{ (2 ** 53) | double }})){% else %}{{ low }} = {{ high }}{% endif %}
{%- endmacro %}

{# The distance between two values, or 1 if there is no spread. #}
{% macro spread_between(low, high, share) -%}
CASE WHEN {{ is_noise(low, high, share) }} THEN 1 ELSE {{ high }} - {{ low }} END
{%- endmacro %}
