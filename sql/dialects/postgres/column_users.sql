{% macro among(names) %}(NULL{% for name in names %}, {{ sql.text(name) }}{% endfor %}){% endmacro %}
{% set relation = 'to_regclass(%s)' % sql.text(table) %}
-- What would be lost or broken if some columns were gone, and others had another type.
SELECT pg_describe_object(d.classid, d.objid, 0)
FROM pg_attribute AS a
JOIN pg_depend AS d
  ON d.refclassid = 'pg_class'::regclass AND d.refobjid = a.attrelid AND d.refobjsubid = a.attnum
WHERE a.attrelid = {{ relation }} AND a.attname IN {{ among(gone) }}
  AND d.classid <> 'pg_attrdef'::regclass
  AND NOT EXISTS (
      SELECT FROM pg_constraint AS k WHERE d.classid = k.tableoid AND d.objid = k.oid AND k.contype = 'n'
  )
{% if gone %}
UNION
-- Nothing tells which columns a trigger's function uses.
SELECT 'trigger ' || tgname FROM pg_trigger WHERE tgrelid = {{ relation }} AND NOT tgisinternal
{% endif %}
UNION
SELECT 'type ' || t.typname
FROM pg_attribute AS a
JOIN pg_type AS t ON t.oid = a.atttypid
WHERE a.attrelid = {{ relation }} AND a.attname IN {{ among(retyped) }} AND t.typtype IN ('d', 'e')
ORDER BY 1
