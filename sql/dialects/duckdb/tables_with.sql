SELECT table_catalog, table_schema, table_name, table_type <> 'VIEW'
FROM information_schema.tables
WHERE contains(table_name, {{ sql.text(fragment) }})
ORDER BY ALL
