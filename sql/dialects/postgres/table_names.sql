SELECT CAST(table_name AS TEXT)
FROM information_schema.tables
WHERE table_schema = ANY (current_schemas(false))
ORDER BY 1
