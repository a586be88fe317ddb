SELECT CAST(attname AS TEXT)
FROM pg_attribute
WHERE attrelid = to_regclass({{ sql.text(table) }}) AND (atthasdef OR attidentity <> '')
