-- The indexes, constraints, policies and views that need one of these columns.
SELECT DISTINCT pg_describe_object(d.classid, d.objid, 0)
FROM pg_attribute AS a
JOIN pg_depend AS d
  ON d.refclassid = 'pg_class'::regclass AND d.refobjid = a.attrelid AND d.refobjsubid = a.attnum
WHERE a.attrelid = to_regclass({{ sql.text(table) }})
  AND a.attname IN ({% for name in names %}{{ sql.text(name) }}{{ ', ' if not loop.last }}{% endfor %})
  AND d.classid <> 'pg_attrdef'::regclass
  AND NOT EXISTS (
      SELECT FROM pg_constraint AS k WHERE d.classid = k.tableoid AND d.objid = k.oid AND k.contype = 'n'
  )
ORDER BY 1
