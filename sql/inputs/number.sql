{# A column of the relation `source` as a float, or NULL if it is missing, NaN or infinite. #}
{% macro number(column, prefix='source.') -%}
{% set value = prefix ~ column.name | name %}
{% if column.kind == 'integer' %}{{ sql.as_double(value) }}
{%- elif column.kind == 'boolean' %}{{ sql.as_double('CAST(%s AS INTEGER)' % value) }}
{%- elif column.kind == 'text' %}{{ sql.finite(sql.parse_double(sql.as_text(value))) }}
{%- else %}{{ sql.finite(sql.as_double(value)) }}
{%- endif %}
{%- endmacro %}

{# A field as work tables hold it. #}
{% macro in_form(field, takes_gaps, prefix='source.') -%}
{% set value = sql.uncollated(prefix ~ field.column.name | name, field.column) %}
{% if field.element %}{{ sql.finite(sql.as_double(sql.element(sql.as_list(value, field.column), field.element))) }}
{%- elif field.form == 'number' %}{{ number(field.column, prefix) }}
{%- elif field.form == 'moment' %}
{{ sql.finite(sql.as_double(sql.microseconds(value, field.column))) }} / {{ field.microseconds | double }}
{%- elif field.form == 'set' %}{{ sql.as_set(value) }}
{%- elif field.form == 'vector' %}{{ sql.as_vector(sql.as_list(value, field.column)) }}
{%- elif takes_gaps %}nullif(nullif({{ sql.as_text(value) }}, ''), 'NA')
{%- else %}{{ sql.as_text(value) }}
{%- endif %}
{%- endmacro %}
