SELECT CAST(table_schema AS TEXT), CAST(table_name AS TEXT), table_type <> 'VIEW'
FROM information_schema.tables
WHERE strpos(table_name, {{ sql.text(fragment) }}) > 0
  AND has_schema_privilege(CAST(table_schema AS TEXT), 'USAGE')
ORDER BY 1, 2
