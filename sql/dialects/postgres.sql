-- PostgreSQL's spellings, where they differ from those in standard.sql.

{% macro double_type() %}DOUBLE PRECISION{% endmacro %}

{% macro double_literal(digits) %}'{{ digits }}'::float8{% endmacro %}

{# With an E, a backslash means the same whatever standard_conforming_strings is. #}
{% macro text(value) -%}
{{ 'E' if '\\' in value }}'{{ value | replace('\\', '\\\\') | replace("'", "''") }}'
{%- endmacro %}

{# A database's own collation tells all texts apart, and gives way to another in a join. #}
{% macro uncollated(value, column) -%}
{% if column.type in ('text', 'character varying', 'character') %}({{ value }} COLLATE "default")
{%- elif column.type.endswith('citext') %}({{ sql.as_text(value) }} COLLATE "default")
{%- else %}{{ value }}{% endif %}
{%- endmacro %}

{% macro row_hash(values) -%}
hashint8extended(0
{%- for value, kind in values %}
 # coalesce({{ 'hashtextextended' if kind == 'text' else 'hashfloat8extended' }}(
{{- value }}, {{ loop.index }}), 0)
{%- endfor %}, 0)
{%- endmacro %}

{% macro as_text(value) %}CAST({{ value }} AS TEXT){% endmacro %}

{% macro matches(value, pattern) %}({{ value }} COLLATE "C" ~ {{ pattern }}){% endmacro %}

{% macro parse_double(value) -%}
CASE WHEN {{ value }} COLLATE "C" ~*
  '^[[:space:]]*[+-]?(([0-9]+[.]?[0-9]*|[.][0-9]+)(e[+-]?[0-9]+)?|nan|inf|infinity)[[:space:]]*$'
     THEN {{ sql.as_double(value) }} END
{%- endmacro %}

{# Underflow is an error here, so values too small to square count as zero. They lie far below
   the smallest eps. #}
{% macro finite(value) -%}
CASE WHEN abs({{ value }}) < {{ 1e-120 | double }} THEN 0
     WHEN abs({{ value }}) < 'Infinity' THEN {{ value }} END
{%- endmacro %}

{% macro powerable(value) -%}
CASE WHEN abs({{ value }}) < {{ 1e-45 | double }} THEN 0 ELSE {{ value }} END
{%- endmacro %}

{# IS NOT DISTINCT FROM cannot be hashed, but the equality of arrays can. #}
{% macro same(left, right) %}ARRAY[{{ left }}] = ARRAY[{{ right }}]{% endmacro %}

{# The collation "C" would follow the bytes of the database's own encoding. #}
{% macro sort_key(value, column) -%}
{% if column.kind == 'text' %}convert_to(CAST({{ value }} AS TEXT), 'UTF8') ASC NULLS LAST
{%- else %}{{ value }} ASC NULLS LAST{% endif %}
{%- endmacro %}

{# Arrays of different types have no equality. #}
{% macro widened(value, column, other) -%}
{% if column.kind == 'time' %}CAST({{ value }} AS TIMESTAMPTZ)
{%- elif column.kind == other.kind == 'integer' %}CAST({{ value }} AS BIGINT)
{%- elif 'real' in column.type ~ other.type or 'double' in column.type ~ other.type %}
CAST({{ value }} AS FLOAT8)
{%- else %}CAST({{ value }} AS NUMERIC){% endif %}
{%- endmacro %}

{% macro overriding() %} OVERRIDING SYSTEM VALUE{% endmacro %}

{% macro once() %} OFFSET 0{% endmacro %}

{% macro shuffle(value) %}hashint8({{ value }}){% endmacro %}

{# pgvector's types are no arrays, but can be cast to them. #}
{% macro as_list(value, column) -%}
{% if column.type.endswith('[]') %}{{ value }}{% else %}CAST({{ value }} AS REAL[]){% endif %}
{%- endmacro %}

{% macro as_set(list) -%}
CASE WHEN {{ list }} IS NOT NULL THEN ARRAY(
    SELECT DISTINCT CAST(e AS TEXT) COLLATE "default"
    FROM unnest({{ list }}) AS e WHERE e IS NOT NULL ORDER BY 1) END
{%- endmacro %}

{% macro count_shared(a, b) -%}
(SELECT count(*) FROM unnest({{ a }}) AS e WHERE e = ANY ({{ b }}))
{%- endmacro %}

{% macro as_vector(list, is_single=false) -%}
CASE WHEN (SELECT bool_and(coalesce(abs(e) < 'Infinity', FALSE))
           FROM unnest(CAST({{ list }} AS FLOAT8[])) AS e)
     THEN CAST({{ list }} AS FLOAT8[]) END
{%- endmacro %}

{% macro vector_length(v) %}(SELECT sqrt(sum(e * e)) FROM unnest({{ v }}) AS e){% endmacro %}

{% macro vector_over(v, x) %}ARRAY(SELECT e / {{ x }} FROM unnest({{ v }}) AS e){% endmacro %}

{% macro vector_distance(a, b) -%}
(SELECT sqrt(sum((l - r) * (l - r))) FROM unnest({{ a }}, {{ b }}) AS e (l, r))
{%- endmacro %}

{% macro vector_minus(a, b) -%}
ARRAY(SELECT l - r FROM unnest({{ a }}, {{ b }}) AS e (l, r))
{%- endmacro %}

{% macro vector_dot(a, b) -%}
(SELECT sum(l * r) FROM unnest({{ a }}, {{ b }}) AS e (l, r))
{%- endmacro %}

{% macro sparse_dot(keys, values, other_keys, others) -%}
(SELECT coalesce(sum(x * {{ others }}[array_position({{ other_keys }}, k)]), 0)
 FROM unnest({{ keys }}, {{ values }}) AS e (k, x))
{%- endmacro %}

{% macro squares(values) -%}
(SELECT coalesce(sum(e * e), 0) FROM unnest({{ values }}) AS e)
{%- endmacro %}

{% macro characters(text) %}string_to_array({{ text }}, NULL){% endmacro %}

{# In a Turkish database, lower() would take the dot off an I. #}
{% macro lower_ascii(text) %}(lower({{ text }} COLLATE "C") COLLATE "default"){% endmacro %}

{# bit_count() came only with PostgreSQL 14. #}
{% macro count_bits(value) -%}
length(replace(CAST(CAST({{ value }} AS BIT(64)) AS TEXT), '0', ''))
{%- endmacro %}

{% macro unshared_bits(a, b) %}({{ a }} # {{ b }}){% endmacro %}

{% macro microseconds(value, column) %}extract(EPOCH FROM {{ value }}) * 1000000{% endmacro %}

{% macro timestamp_at(microseconds) -%}
TIMESTAMP 'epoch' + round({{ microseconds }}) * INTERVAL '1 microsecond'
{%- endmacro %}
