{# A text column of `source` without the spaces around it, or NULL for a word that means missing. #}
{% macro entry(column, missing) -%}
{% set value = 'trim(%s)' % sql.as_text(sql.uncollated('source.' ~ column.name | name, column)) %}
CASE WHEN NOT {{ sql.among('lower(%s)' % value, missing) }} THEN {{ value }} END
{%- endmacro %}
