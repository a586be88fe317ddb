-- Saving on DuckDB, and the casts that keep values whole when they leave it.

-- name: additions
{% macro is_its() -%}
database_name = {{ sql.text(name[0]) }} AND schema_name = {{ sql.text(name[1]) }}
  AND lower(table_name) = lower({{ sql.text(name[2]) }})
{%- endmacro %}
-- What a table has from its owner: the kind, the index or column, its SQL, and its comment.
SELECT 'a comment', NULL, NULL, comment FROM duckdb_tables() WHERE {{ is_its() }} AND comment <> ''
UNION ALL
SELECT 'a comment', column_name, NULL, comment FROM duckdb_columns()
WHERE {{ is_its() }} AND comment <> ''
UNION ALL
SELECT 'an index', index_name, sql, comment FROM duckdb_indexes() WHERE {{ is_its() }}
UNION ALL
SELECT 'a default', column_name, NULL, NULL FROM duckdb_columns()
WHERE {{ is_its() }} AND column_default IS NOT NULL
UNION ALL
SELECT 'a constraint', NULL, NULL, NULL FROM duckdb_constraints() WHERE {{ is_its() }}
{% if has_triggers %}
UNION ALL
SELECT 'a trigger', NULL, NULL, NULL FROM duckdb_triggers() WHERE {{ is_its() }}
{% endif %}

-- name: values_fit
-- Whether a decimal holds all of a column. Parquet has no interval that is negative or very fine.
SELECT
{% for column, type in types.items() %}
{% if type == 'INTERVAL' %}
    coalesce(bool_and(NOT regexp_matches({{ sql.as_text(column | name) }}, '-|\.\d{4}')), TRUE)
{% else %}
    coalesce(bool_and(length(ltrim({{ sql.as_text(column | name) }}, '-')) <= 38), TRUE)
{% endif %}
    {{ ',' if not loop.last }}
{% endfor %}
FROM {{ sql.subquery(rows) }} AS written

-- name: cast_columns
{# A select list, with some columns in other types. #}
* REPLACE (
{% for name, type in casts.items() %}
    CAST({{ sql.as_text(name | name) }} AS {{ type }}) AS {{ name | name }}
    {{- ',' if not loop.last }}
{% endfor %}
)

-- name: with_casts
-- The rows, with some columns in other types.
SELECT {% include 'cast_columns' %}

FROM {{ sql.subquery(rows) }} AS written
