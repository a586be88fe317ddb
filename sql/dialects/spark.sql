{% macro identifier(name) %}`{{ name | replace('`', '``') }}`{% endmacro %}

{% macro text(value) %}'{{ value | replace('\\', '\\\\') | replace("'", "\\'") }}'{% endmacro %}

{% macro as_text(value) %}CAST({{ value }} AS STRING){% endmacro %}

{# floor() gives a BIGINT here, which a large float does not fit. Such a float is whole already. #}
{% macro floor(value) -%}
CASE WHEN abs({{ value }}) < 4e15 THEN CAST(floor({{ value }}) AS DOUBLE) ELSE {{ value }} END
{%- endmacro %}

{% macro cluster_by(keys) %}{% endmacro %}

{% macro inline() %}{% endmacro %}
