-- Spellings that most engines share. dialects/ENGINE.sql overrides those that differ.

{% macro identifier(name) %}"{{ name | replace('"', '""') }}"{% endmacro %}

{% macro text(value) %}'{{ value | replace("'", "''") }}'{% endmacro %}

{% macro texts(values) -%}
{% for value in values %}{{ sql.text(value) }}{{ ', ' if not loop.last }}{% endfor %}
{%- endmacro %}

{# On lines of its own, since a user's query may end in a comment. #}
{% macro subquery(rows) %}(
{{ rows }}
){% endmacro %}

{% macro double_literal(digits) -%}
{{ '(%s)' % digits if digits[0] == '-' else digits }}
{%- endmacro %}

{% macro double_type() %}DOUBLE{% endmacro %}

{% macro as_double(value) %}CAST({{ value }} AS {{ sql.double_type() }}){% endmacro %}

{% macro as_text(value) %}CAST({{ value }} AS VARCHAR){% endmacro %}

{# A user's column, such that two texts are equal only if their characters are. #}
{% macro uncollated(value, column) %}{{ value }}{% endmacro %}

{# An id or group on its way out, such that the user can join it to the source's column. #}
{% macro recollated(value, column) %}{{ value }}{% endmacro %}

{# A number, or NULL for text that is none. #}
{% macro parse_double(value) %}TRY_CAST({{ value }} AS DOUBLE){% endmacro %}

{% macro among(value, words) %}{{ value }} IN ({{ sql.texts(words) }}){% endmacro %}

{# Regular expressions. The pattern is a literal. #}
{% macro matches(value, pattern) %}regexp_matches({{ value }}, {{ pattern }}){% endmacro %}

{% macro replace_all(value, pattern, by) -%}
regexp_replace({{ value }}, {{ pattern }}, {{ by }}, 'g')
{%- endmacro %}

{% macro split(value, pattern) %}regexp_split_to_array({{ value }}, {{ pattern }}){% endmacro %}

{% macro floats_type() %}{{ sql.double_type() }}[]{% endmacro %}

{% macro time_type(form) -%}
{{ {'date': 'DATE', 'timestamp': 'TIMESTAMP', 'zoned': 'TIMESTAMPTZ'}[form] }}
{%- endmacro %}

{# An ISO time in text, such that a cast reads it even if it ends at the minute. #}
{% macro with_seconds(value) -%}
regexp_replace({{ value }}, '^(.{16})([Z+-]|$)', {{ sql.text('\\1:00\\2') }})
{%- endmacro %}

{# A float, or NULL in place of NaN and infinity. NaN sorts above every number. #}
{% macro finite(value) -%}
CASE WHEN abs({{ value }}) <= {{ 1.7976931348623157e308 | double }} THEN {{ value }} END
{%- endmacro %}

{# A value of about 1 at most, whose fourth power can be taken. #}
{% macro powerable(value) %}{{ value }}{% endmacro %}

{# Rounds down and stays a float, however large. #}
{% macro floor(value) %}floor({{ value }}){% endmacro %}

{# Equality under which NULL matches NULL, in a form that can be hashed. #}
{% macro same(left, right) %}{{ left }} IS NOT DISTINCT FROM {{ right }}{% endmacro %}

{# Two columns' values in forms that can be compared, though their types may differ. #}
{% macro comparable(value, column, other) -%}
{% if column.kind != 'text' and other.kind != 'text' and column.type == other.type %}{{ value }}
{%- elif column.is_number and other.is_number or column.kind == other.kind == 'time' %}
{{ sql.widened(value, column, other) }}
{%- else %}{{ sql.as_text(sql.uncollated(value, column)) }}{% endif %}
{%- endmacro %}

{# A number or time as the type that it shares with another, where the engine does not find that. #}
{% macro widened(value, column, other) %}{{ value }}{% endmacro %}

{# Lets an INSERT give values to an identity column. #}
{% macro overriding() %}{% endmacro %}

{# Sorts alike on every engine: text by its bytes, NULL last. #}
{% macro sort_key(value, column) %}{{ value }} ASC NULLS LAST{% endmacro %}

{# A number that grows as the rows are read. #}
{% macro place() %}row_number() OVER (){% endmacro %}

{# Ends a query whose rows are about to be joined on `keys`. Only speed depends on it. #}
{% macro cluster_by(keys) %}ORDER BY {{ keys }}{% endmacro %}

{# Whether no row of `table` has `value` in `column`. Neither is ever NULL. #}
{% macro absent(value, table, column) -%}
NOT EXISTS (SELECT 1 FROM {{ table }} AS absent WHERE absent.{{ column }} = {{ value }})
{%- endmacro %}

{# Follows the AS of a CTE that is cheaper to compute twice than to store. #}
{% macro inline() %}NOT MATERIALIZED {% endmacro %}

{# Ends a subquery whose columns are used several times, so that each is computed once. #}
{% macro once() %}{% endmacro %}

{# Rows with the block that each step has `reached`, in a form that the planner takes for small. #}
{% macro as_hashed_side(rows, steps, key) %}{% endmacro %}

{# A column that drops the rows failing a costly condition, where a WHERE would be worse. #}
{% macro row_if(condition) %}{% endmacro %}

{# An aggregate, where the engine has one: the k-th least value, or the greatest of fewer. #}
{% macro kth_least(value, k) %}{% endmacro %}

{# A 64-bit hash of some columns, where the engine has one that is quicker than a join. #}
{% macro fingerprint(columns) %}{% endmacro %}

{# An order that has nothing to do with that of `value`. It may differ between engines. #}
{% macro shuffle(value) %}hash({{ value }}){% endmacro %}

{# Lists, times and text differ on every engine. Beside the macros below, each dialect defines:
   as_set(list) of different texts, count_shared(set, set),
   as_vector(list, is_single) of floats or else NULL, vector_length(v), vector_over(v, x),
   vector_minus(v, v), vector_dot(v, v), vector_distance(v, v),
   sparse_dot(keys, values, keys, values) and squares(values), which both add from first to last,
   microseconds(time, column) since 1970, and its inverse timestamp_at(microseconds),
   row_hash(pairs of a value and its kind: number or text), a whole number. #}

{% macro as_list(value, column) %}{{ value }}{% endmacro %}

{% macro list_of(values) %}ARRAY[{{ values }}]{% endmacro %}

{# Places count from 1. #}
{% macro element(list, place) %}({{ list }})[{{ place }}]{% endmacro %}

{# Gives a row for each. #}
{% macro elements(list) %}unnest({{ list }}){% endmacro %}

{% macro list_length(list) %}cardinality({{ list }}){% endmacro %}

{% macro edit_distance(a, b) %}levenshtein({{ a }}, {{ b }}){% endmacro %}

{# Two columns, with a row for each element: its `place` from 0, and itself. #}
{% macro placed_elements(list, name) -%}
generate_subscripts({{ list }}, 1) - 1 AS place, unnest({{ list }}) AS {{ name }}
{%- endmacro %}

{# The elements from the place `first` on, of which there are `count`. #}
{% macro slice(list, first, count) -%}
({{ list }})[{{ first }}:{{ first }} + {{ count }} - 1]
{%- endmacro %}

{% macro integers_type() %}INTEGER[]{% endmacro %}

{# Gives a row for each whole number from 1. #}
{% macro up_to(last) %}generate_series(1, {{ last }}){% endmacro %}

{# Aggregates: a list of the values in their own order, and in that of a key. #}
{% macro sorted_list(value) %}{{ sql.list_by(value, value) }}{% endmacro %}

{% macro list_by(value, key) %}array_agg({{ value }} ORDER BY {{ key }}){% endmacro %}

{% macro characters(text) %}{{ sql.split(text, "''") }}{% endmacro %}

{% macro lower_ascii(text) %}lower({{ text }}){% endmacro %}

{% macro bit(place) %}(CAST(1 AS BIGINT) << CAST({{ place }} AS INTEGER)){% endmacro %}

{% macro count_bits(value) %}bit_count({{ value }}){% endmacro %}

{% macro unshared_bits(a, b) %}({{ a }} ^ {{ b }}){% endmacro %}
