{# A label as it is compared: NULL in place of NaN. #}
{% macro label(value, column) %}{{ sql.finite(sql.as_double(value)) if column.kind == 'number' and column.type.upper()[:3] in ('DOU', 'FLO', 'REA') else sql.uncollated(value, column) }}{% endmacro %}

{# The same for a label that is held as text. #}
{% macro text_label(value, column) -%}
{{ "CASE WHEN lower(%s) NOT IN ('nan', '-nan') THEN %s END" % (value, value) if column.kind == 'number' else value }}
{%- endmacro %}

{# Whether a label that is held as text stands for noise. #}
{% macro is_noise(value, noise_label) -%}
{{ value }} IN ({{ sql.text(noise_label) }}, {{ sql.text(noise_label ~ '.0') }})
{%- endmacro %}
