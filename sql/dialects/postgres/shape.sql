-- A table's columns, with their types as declared. A domain holds what its base type does.
SELECT CAST(a.attname AS TEXT),
       CASE WHEN t.typtype = 'd' THEN format_type(t.typbasetype, t.typtypmod)
            ELSE format_type(a.atttypid, a.atttypmod) END
FROM pg_attribute AS a
JOIN pg_type AS t ON t.oid = a.atttypid
WHERE a.attrelid = to_regclass({{ sql.text(table) }}) AND a.attnum > 0 AND NOT a.attisdropped
ORDER BY a.attnum
