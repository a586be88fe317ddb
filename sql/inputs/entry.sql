{# A text column of `source` without the spaces around it, or NULL for a word that means missing. #}
{% macro entry(column, missing) -%}
{% set value = 'trim(%s)' % sql.as_text(sql.uncollated('source.' ~ column.name | name, column)) %}
CASE WHEN lower({{ value }}) NOT IN ({% for word in missing %}{{ sql.text(word) }}{{ ', ' if not loop.last }}{% endfor %}) THEN {{ value }} END
{%- endmacro %}
