{% macro double_type() %}DOUBLE PRECISION{% endmacro %}

{% macro double_literal(digits) %}'{{ digits }}'::float8{% endmacro %}

{% macro as_text(value) %}CAST({{ value }} AS TEXT){% endmacro %}

{% macro parse_double(value) -%}
CASE WHEN {{ value }} ~* '^\s*[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf|infinity)\s*$' THEN {{ sql.as_double(value) }} END
{%- endmacro %}

{# Underflow is an error here, so values too small to square count as zero. They lie far below
   the smallest eps. #}
{% macro finite(value) -%}
CASE WHEN abs({{ value }}) < {{ 1e-120 | double }} THEN 0 WHEN abs({{ value }}) < 'Infinity' THEN {{ value }} END
{%- endmacro %}

{# IS NOT DISTINCT FROM cannot be hashed, but the equality of arrays can. #}
{% macro same(left, right) %}ARRAY[{{ left }}] = ARRAY[{{ right }}]{% endmacro %}

{% macro sort_key(value, column) -%}
{{ 'CAST(%s AS TEXT) COLLATE "C"' % value if column.kind == 'text' else value }} ASC NULLS LAST
{%- endmacro %}

{% macro shuffle(value) %}hashint8({{ value }}){% endmacro %}
