{# A column of the relation `source` as a float, or NULL if it is missing, NaN or infinite. #}
{% macro number(column) -%}
{% set value = 'source.' ~ column.name | name %}
{% if column.kind == 'integer' %}{{ sql.as_double(value) }}
{%- elif column.kind == 'boolean' %}{{ sql.as_double('CAST(%s AS INTEGER)' % value) }}
{%- elif column.kind == 'text' %}{{ sql.finite(sql.parse_double(sql.as_text(value))) }}
{%- else %}{{ sql.finite(sql.as_double(value)) }}
{%- endif %}
{%- endmacro %}
