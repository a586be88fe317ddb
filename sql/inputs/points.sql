{% from 'inputs/number.sql' import number %}
{% macro in_form(field) -%}
{% set value = 'source.' ~ field.column.name | name %}
{% if field.element %}{{ sql.finite(sql.as_double(sql.element(sql.as_list(value, field.column), field.element))) }}
{%- elif field.form == 'number' %}{{ number(field.column) }}
{%- elif field.form == 'moment' %}
{{ sql.finite(sql.as_double(sql.microseconds(value, field.column))) }} / {{ field.microseconds | double }}
{%- elif field.form == 'set' %}{{ sql.as_set(value) }}
{%- elif field.form == 'vector' %}{{ sql.as_vector(sql.as_list(value, field.column)) }}
{%- elif takes_gaps %}nullif(nullif({{ sql.as_text(value) }}, ''), 'NA')
{%- else %}{{ sql.as_text(value) }}
{%- endif %}
{%- endmacro %}
-- What the run needs of each source row. Numbers become floats, with NULL for NaN and infinity.
SELECT
{% set comma = joiner(',\n') %}
{% if with_rid %}{{ comma() }}    CAST(source.{{ roles.ids[0].column.name | name }} AS BIGINT) AS rid{% endif %}
{% for field in roles.ids + roles.groups if field.work != 'rid' %}{{ comma() }}    source.{{ field.column.name | name }} AS {{ field }}{% endfor %}
{% for field in roles.read + roles.attributes | list %}{{ comma() }}    {{ in_form(field) }} AS {{ field }}{% endfor %}

FROM (
{{ rows }}
) AS source
