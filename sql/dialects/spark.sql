-- Spark's spellings, where they differ from those in standard.sql.

{% macro identifier(name) %}`{{ name | replace('`', '``') }}`{% endmacro %}

{% macro text(value) %}'{{ value | replace('\\', '\\\\') | replace("'", "\\'") }}'{% endmacro %}

{% macro as_text(value) %}CAST({{ value }} AS STRING){% endmacro %}

{% macro uncollated(value, column) -%}
{{ sql.as_text(value) if column.kind == 'text' else value }}
{%- endmacro %}

{# Two collations cannot be compared, not even with the default. #}
{% macro recollated(value, column) -%}
{% if column.type.startswith('string collate') %}CAST({{ value }} AS {{ column.type }})
{%- else %}{{ value }}{% endif %}
{%- endmacro %}

{% macro sort_key(value, column) %}{{ sql.uncollated(value, column) }} ASC NULLS LAST{% endmacro %}

{% macro row_hash(values) %}xxhash64({{ values | map('first') | each }}){% endmacro %}

{# floor() gives a BIGINT here, which a large float does not fit. Such a float is whole already. #}
{% macro floor(value) -%}
CASE WHEN abs({{ value }}) < 4e15 THEN CAST(floor({{ value }}) AS DOUBLE) ELSE {{ value }} END
{%- endmacro %}

{% macro matches(value, pattern) %}regexp_like({{ value }}, {{ pattern }}){% endmacro %}

{% macro replace_all(value, pattern, by) -%}
regexp_replace({{ value }}, {{ pattern }}, {{ by }})
{%- endmacro %}

{% macro split(value, pattern) %}split({{ value }}, {{ pattern }}){% endmacro %}

{% macro floats_type() %}ARRAY<DOUBLE>{% endmacro %}

{% macro time_type(form) -%}
{{ {'date': 'DATE', 'timestamp': 'TIMESTAMP_NTZ', 'zoned': 'TIMESTAMP_LTZ'}[form] }}
{%- endmacro %}

{% macro with_seconds(value) -%}
regexp_replace({{ value }}, '^(.{16})([Z+-]|$)', '$1:00$2')
{%- endmacro %}

{% macro place() %}monotonically_increasing_id(){% endmacro %}

{% macro cluster_by(keys) %}{% endmacro %}

{% macro inline() %}{% endmacro %}

{# SQL can open a vector of Spark ML only through JSON. One of type 0 is sparse. #}
{% macro as_list(value, column) -%}
{% if column.type == 'vector' %}
transform(array(from_json(to_json(named_struct('v', {{ value }})),
        'v STRUCT<type: INT, size: INT, indices: ARRAY<INT>, values: ARRAY<DOUBLE>>').v),
    v -> CASE WHEN v.type = 0
              THEN transform(sequence(0, v.size - 1), i ->
                   coalesce(get(v.values, CAST(array_position(v.indices, i) AS INT) - 1), 0e0))
              ELSE v.values END)[0]
{%- else %}{{ value }}{% endif %}
{%- endmacro %}

{% macro list_of(values) %}array({{ values }}){% endmacro %}

{% macro element(list, place) %}element_at({{ list }}, {{ place }}){% endmacro %}

{% macro elements(list) %}explode({{ list }}){% endmacro %}

{% macro as_set(list) -%}
array_sort(array_distinct(array_compact(CAST({{ list }} AS ARRAY<STRING>))))
{%- endmacro %}

{% macro count_shared(a, b) %}cardinality(array_intersect({{ a }}, {{ b }})){% endmacro %}

{% macro as_vector(list, is_single=false) -%}
CASE WHEN forall(CAST({{ list }} AS ARRAY<DOUBLE>), e -> {{ sql.finite('e') }} IS NOT NULL)
     THEN CAST({{ list }} AS ARRAY<DOUBLE>) END
{%- endmacro %}

{% macro vector_length(v) %}sqrt(aggregate({{ v }}, 0e0, (total, e) -> total + e * e)){% endmacro %}

{% macro vector_over(v, x) %}transform({{ v }}, e -> e / {{ x }}){% endmacro %}

{% macro vector_minus(a, b) %}zip_with({{ a }}, {{ b }}, (l, r) -> l - r){% endmacro %}

{% macro vector_distance(a, b) %}{{ sql.vector_length(sql.vector_minus(a, b)) }}{% endmacro %}

{% macro _total(list) %}aggregate({{ list }}, 0e0, (total, e) -> total + e){% endmacro %}

{% macro vector_dot(a, b) %}{{ _total('zip_with(%s, %s, (l, r) -> l * r)' % (a, b)) }}{% endmacro %}

{% macro sparse_dot(keys, values, other_keys, others) -%}
{% set other = 'get(%s, CAST(array_position(%s, k) AS INT) - 1)' % (others, other_keys) %}
{{ _total('zip_with(%s, %s, (k, x) -> x * coalesce(%s, 0e0))' % (keys, values, other)) }}
{%- endmacro %}

{% macro squares(values) %}{{ sql.vector_dot(values, values) }}{% endmacro %}

{% macro placed_elements(list, name) %}posexplode({{ list }}) AS (place, {{ name }}){% endmacro %}

{% macro slice(list, first, count) %}slice({{ list }}, {{ first }}, {{ count }}){% endmacro %}

{% macro integers_type() %}ARRAY<INT>{% endmacro %}

{% macro up_to(last) %}explode(sequence(1, {{ last }})){% endmacro %}

{% macro list_by(value, key) -%}
transform(array_sort(collect_list(named_struct('k', {{ key }}, 'v', {{ value }}))), e -> e.v)
{%- endmacro %}

{% macro bit(place) %}shiftleft(CAST(1 AS BIGINT), CAST({{ place }} AS INT)){% endmacro %}

{# Only a TIMESTAMP is an instant; the others must not pass through the session's time zone. #}
{% macro microseconds(value, column) -%}
{% if column.type == 'timestamp' %}unix_micros({{ value }})
{%- else %}
timestampdiff(MICROSECOND, TIMESTAMP_NTZ '1970-01-01', CAST({{ value }} AS TIMESTAMP_NTZ))
{%- endif %}
{%- endmacro %}

{% macro timestamp_at(microseconds) -%}
TIMESTAMP_NTZ '1970-01-01' + make_dt_interval(0, 0, 0, 0.000001) * round({{ microseconds }})
{%- endmacro %}
