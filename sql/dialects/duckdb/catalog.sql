-- Questions to DuckDB's catalog: what a name means, and what a query reads.

-- name: files
-- The files of the attached databases, the current one first.
SELECT path
FROM duckdb_databases()
WHERE path IS NOT NULL
ORDER BY database_name = current_database() DESC

-- name: entries
-- The tables and views of this name in any schema. Only a view has a definition.
SELECT database_name, schema_name, table_name, NULL AS definition,
       database_name = current_database() AND schema_name = current_schema() AS is_here
FROM duckdb_tables()
WHERE lower(table_name) = lower({{ sql.text(table) }})
UNION ALL
SELECT database_name, schema_name, view_name, coalesce(sql, ''),
       database_name = current_database() AND schema_name = current_schema()
FROM duckdb_views()
WHERE lower(view_name) = lower({{ sql.text(table) }}) AND NOT internal

-- name: schemas
-- The schemas in which a name with this qualifier is looked for, in that order.
SELECT s.database_name, s.schema_name, d.readonly
FROM duckdb_schemas() AS s
JOIN duckdb_databases() AS d USING (database_name)
{% if qualifier | length == 2 %}
WHERE lower(s.database_name) = lower({{ sql.text(qualifier[0]) }})
  AND lower(s.schema_name) = lower({{ sql.text(qualifier[1]) }})
{% elif qualifier %}
WHERE (s.database_name IN ('temp', current_database())
       AND lower(s.schema_name) = lower({{ sql.text(qualifier[0]) }}))
   OR (lower(s.database_name) = lower({{ sql.text(qualifier[0]) }}) AND s.schema_name = 'main')
ORDER BY s.database_name = current_database() DESC
{% else %}
WHERE in_search_path(s.database_name, s.schema_name) AND s.database_name <> 'system'
ORDER BY s.database_name = 'temp' DESC,
         s.database_name = current_database() AND s.schema_name = current_schema() DESC,
         list_position(current_schemas(true), s.schema_name) ASC
{% endif %}

-- name: tables_with
-- The tables and views with this in their name, and whether each is a table.
SELECT table_catalog, table_schema, table_name, table_type <> 'VIEW'
FROM information_schema.tables
WHERE contains(table_name, {{ sql.text(fragment) }})
ORDER BY ALL

-- name: syntax_tree
-- A query's syntax tree as JSON. The query is parsed, not run.
SELECT json_serialize_sql({{ sql.text(query) }})

-- name: own_functions
-- Those of these functions that a user made. They may read any table.
SELECT function_name
FROM duckdb_functions()
WHERE NOT internal
  AND lower(function_name) IN ({{ sql.texts(names) }})
