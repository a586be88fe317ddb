{# A number of a work table as the user knows it: a moment becomes a timestamp again. #}
{% macro in_own_units(value, field) -%}
{{ sql.timestamp_at('%s * %s' % (value, field.microseconds | double)) if field.form == 'moment' else value }}
{%- endmacro %}
