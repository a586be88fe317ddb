-- The tables and views of this name in any schema. Only a view has a definition.
SELECT database_name, schema_name, table_name, NULL AS definition
FROM duckdb_tables()
WHERE lower(table_name) = lower({{ sql.text(table) }})
UNION ALL
SELECT database_name, schema_name, view_name, coalesce(sql, '')
FROM duckdb_views()
WHERE lower(view_name) = lower({{ sql.text(table) }}) AND NOT internal
