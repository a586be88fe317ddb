-- name: additions
{% set table %}
database_name = {{ sql.text(name[0]) }} AND schema_name = {{ sql.text(name[1]) }}
  AND lower(table_name) = lower({{ sql.text(name[2]) }})
{%- endset %}
-- What a table has from its owner: the kind, the index or column, its SQL, and its comment.
SELECT 'a comment', NULL, NULL, comment FROM duckdb_tables() WHERE {{ table }} AND comment <> ''
UNION ALL
SELECT 'a comment', column_name, NULL, comment FROM duckdb_columns() WHERE {{ table }} AND comment <> ''
UNION ALL
SELECT 'an index', index_name, sql, comment FROM duckdb_indexes() WHERE {{ table }}
UNION ALL
SELECT 'a default', column_name, NULL, NULL FROM duckdb_columns() WHERE {{ table }} AND column_default IS NOT NULL
UNION ALL
SELECT 'a constraint', NULL, NULL, NULL FROM duckdb_constraints() WHERE {{ table }}
{% if has_triggers %}
UNION ALL
SELECT 'a trigger', NULL, NULL, NULL FROM duckdb_triggers() WHERE {{ table }}
{% endif %}

-- name: values_fit
-- Whether a decimal holds all of a column. Parquet has no interval that is negative or very fine.
SELECT
{% for column, type in types.items() %}
{% set text = sql.as_text(column | name) %}
    coalesce(bool_and({{ "NOT regexp_matches(%s, '-|\\.\\d{4}')" % text if type == 'INTERVAL' else "length(ltrim(%s, '-')) <= 38" % text }}), TRUE){{ ',' if not loop.last }}
{% endfor %}
FROM (
{{ rows }}
) AS written

-- name: cast_columns
* REPLACE ({% for name, type in casts.items() %}CAST({{ 'CAST(%s AS VARCHAR)' % name | name }} AS {{ type }}) AS {{ name | name }}{{ ', ' if not loop.last }}{% endfor %})

-- name: with_casts
SELECT {% include 'cast_columns' %}

FROM (
{{ rows }}
) AS written
