-- Whether a table has row security, and the columns that the user may read, if not all.
SELECT c.relrowsecurity,
       CASE WHEN NOT has_table_privilege(c.oid, 'SELECT') THEN ARRAY(
           SELECT CAST(attname AS TEXT)
           FROM pg_attribute
           WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped
             AND has_column_privilege(c.oid, attnum, 'SELECT')
           ORDER BY attnum
       ) END
FROM pg_class AS c
WHERE c.oid = to_regclass({{ sql.text(table) }})
