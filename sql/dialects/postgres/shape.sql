-- A table's columns, with their types as declared.
SELECT CAST(attname AS TEXT), format_type(atttypid, atttypmod)
FROM pg_attribute
WHERE attrelid = to_regclass({{ sql.text(table) }}) AND attnum > 0 AND NOT attisdropped
ORDER BY attnum
