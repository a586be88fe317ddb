-- DuckDB's spellings, where they differ from those in standard.sql.

{% macro finite(value) %}CASE WHEN isfinite({{ value }}) THEN {{ value }} END{% endmacro %}

{% macro sort_key(value, column) -%}
{% if column.kind == 'text' %}CAST({{ value }} AS VARCHAR) COLLATE "binary" ASC NULLS LAST
{%- else %}{{ value }} ASC NULLS LAST{% endif %}
{%- endmacro %}

{# A cast keeps a collation, and a column with COLLATE "binary" cannot be joined to another. #}
{% macro uncollated(value, column) -%}
{% if column.type.startswith('VARCHAR') and column.kind == 'text' %}decode(encode({{ value }}))
{%- else %}{{ value }}{% endif %}
{%- endmacro %}

{% macro row_hash(values) %}{{ sql.fingerprint(values | map('first')) }}{% endmacro %}

{# A plain anti join; NOT EXISTS would first gather the distinct outer values. #}
{% macro absent(value, table, column) -%}
{{ value }} NOT IN (SELECT {{ column }} FROM {{ table }})
{%- endmacro %}

{# DuckDB does not expect unnest to add rows. #}
{% macro as_hashed_side(rows, steps, key) -%}
(SELECT *, {{ key }} + unnest({{ steps | map(attribute='offset') | list }}) AS reached,
        unnest({{ steps | map(attribute='direction') | list }}) AS direction FROM {{ rows }})
{%- endmacro %}

{# A WHERE becomes part of the join, which cannot be interrupted until it finds a match. #}
{% macro row_if(condition) %}unnest(CASE WHEN {{ condition }} THEN [1] END){% endmacro %}

{# The outer hash mixes what the inner one has only combined. #}
{% macro fingerprint(columns) %}hash(hash({{ columns | each }})){% endmacro %}

{# DuckDB 1.4 makes a join of a long IN, and the rows lose their order. #}
{% macro among(value, words) %}list_contains([{{ sql.texts(words) }}], {{ value }}){% endmacro %}

{# A struct is a vector of Spark ML. One of type 0 is sparse. #}
{% macro as_list(value, column) -%}
{% if column.type.startswith('STRUCT') and column.type.endswith(')') %}
CASE WHEN ({{ value }})['type'] = 0
     THEN list_transform(range(({{ value }})['size']), lambda i:
          coalesce(({{ value }})['values'][list_position(({{ value }})['indices'], i)], 0))
     ELSE ({{ value }})['values'] END
{%- else %}{{ value }}{% endif %}
{%- endmacro %}

{% macro list_length(list) %}len({{ list }}){% endmacro %}

{% macro as_set(list) %}list_sort(list_distinct(CAST({{ list }} AS VARCHAR[]))){% endmacro %}

{% macro count_shared(a, b) %}len(list_intersect({{ a }}, {{ b }})){% endmacro %}

{% macro _doubles(list) %}CAST({{ list }} AS DOUBLE[]){% endmacro %}

{# 32-bit floats stay so. The product is a quick test, but fails on a NULL and can overflow. #}
{% macro as_vector(list, is_single=false) -%}
{% set floats = 'CAST(%s AS FLOAT[])' % list if is_single else _doubles(list) %}
CASE WHEN CASE WHEN isfinite(TRY(list_inner_product({{ floats }}, {{ floats }}))) THEN TRUE
               ELSE list_count({{ floats }}) = len({{ list }}) AND isfinite(list_sum({{ floats }}))
          END THEN {{ floats }} END
{%- endmacro %}

{% macro vector_dot(a, b) %}list_inner_product({{ _doubles(a) }}, {{ _doubles(b) }}){% endmacro %}

{% macro vector_length(v) %}sqrt({{ sql.vector_dot(v, v) }}){% endmacro %}

{% macro vector_over(v, x) %}list_transform({{ v }}, lambda e: e / {{ x }}){% endmacro %}

{% macro vector_minus(a, b) %}list_transform({{ a }}, lambda e, i: e - {{ b }}[i]){% endmacro %}

{% macro vector_distance(a, b) %}list_distance({{ _doubles(a) }}, {{ _doubles(b) }}){% endmacro %}

{% macro sparse_dot(keys, values, other_keys, others) -%}
coalesce(list_sum(list_transform({{ keys }}, lambda k, i:
         {{ values }}[i] * {{ others }}[list_position({{ other_keys }}, k)])), 0)
{%- endmacro %}

{% macro squares(values) -%}
coalesce(list_sum(list_transform({{ values }}, lambda e: e * e)), 0)
{%- endmacro %}

{% macro up_to(last) %}unnest(generate_series(1, {{ last }})){% endmacro %}

{% macro sorted_list(value) %}list_sort(list({{ value }})){% endmacro %}

{% macro characters(text) %}string_split({{ text }}, ''){% endmacro %}

{% macro unshared_bits(a, b) %}xor({{ a }}, {{ b }}){% endmacro %}

{# Few functions take the type of pandas' zoned nanoseconds. #}
{% macro microseconds(value, column) -%}
{% set at = 'CAST(%s AS TIMESTAMPTZ)' % value if column.type == 'TIMESTAMPTZ_NS' else value -%}
CASE WHEN isfinite({{ at }}) THEN epoch_us({{ at }}) END
{%- endmacro %}

{% macro timestamp_at(microseconds) -%}
make_timestamp(CAST({{ microseconds }} AS BIGINT))
{%- endmacro %}

{% macro _joined(a, b) %}({{ a }} || {{ b }}){% endmacro %}

{% macro _characters(a, b) -%}
array_to_string(list_sort(list_distinct(string_split({{ _joined(a, b) }}, ''))), '')
{%- endmacro %}

{% macro _single_bytes() -%}
decode(unhex('{% for byte in range(1, 128) %}{{ '%02x' % byte }}{% endfor %}'))
{%- endmacro %}

{% macro _by_place(text, pair) -%}
translate({{ text }}, {{ pair }}, left({{ _single_bytes() }}, length({{ pair }})))
{%- endmacro %}

{# levenshtein() counts bytes, so a pair with longer characters is first respelt in single ones.
   Each character becomes the byte of its first place in the pair, or in the list of its different
   characters if the pair is long. #}
{% macro edit_distance(a, b) -%}
CASE WHEN strlen({{ a }}) + strlen({{ b }}) = length({{ a }}) + length({{ b }})
     THEN levenshtein({{ a }}, {{ b }})
     WHEN length({{ a }}) + length({{ b }}) < 128
     THEN levenshtein({{ _by_place(a, _joined(a, b)) }}, {{ _by_place(b, _joined(a, b)) }})
     WHEN length({{ _characters(a, b) }}) > 127 THEN error(
          'Edit distance on DuckDB takes at most 127 different characters in a pair of texts.')
     ELSE levenshtein(translate({{ a }}, {{ _characters(a, b) }}, {{ _single_bytes() }}),
                      translate({{ b }}, {{ _characters(a, b) }}, {{ _single_bytes() }})) END
{%- endmacro %}

{% macro kth_least(value, k) %}min({{ value }}, {{ k }})[-1]{% endmacro %}
