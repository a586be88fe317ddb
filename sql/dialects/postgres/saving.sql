-- Saving on PostgreSQL: what must be known of a table before its rows are replaced.

-- name: shape
-- A table's columns, with their types as declared. A domain holds what its base type does.
SELECT CAST(a.attname AS TEXT),
       CASE WHEN t.typtype = 'd' THEN format_type(t.typbasetype, t.typtypmod)
            ELSE format_type(a.atttypid, a.atttypmod) END
FROM pg_attribute AS a
JOIN pg_type AS t ON t.oid = a.atttypid
WHERE a.attrelid = to_regclass({{ sql.text(table) }}) AND a.attnum > 0 AND NOT a.attisdropped
ORDER BY a.attnum

-- name: self_filling
-- The columns that have a default or are generated.
SELECT CAST(attname AS TEXT)
FROM pg_attribute
WHERE attrelid = to_regclass({{ sql.text(table) }}) AND (atthasdef OR attidentity <> '')

-- name: additions
-- What a table has that a new one in its place would lack, or the other way round.
SELECT kind
FROM pg_class AS c
JOIN pg_namespace AS n ON n.oid = c.relnamespace
CROSS JOIN LATERAL (
    SELECT EXISTS (
        SELECT FROM pg_publication_tables AS p
        WHERE p.schemaname = n.nspname AND p.tablename = c.relname
    ) AS is_published
) AS facts
CROSS JOIN LATERAL (
    VALUES
    ('another owner', pg_get_userbyid(c.relowner) <> current_user),
    ('grants', c.relacl IS NOT NULL OR EXISTS (
        SELECT FROM pg_default_acl
        WHERE defaclrole = c.relowner AND defaclobjtype = 'r' AND defaclnamespace IN (0, n.oid))),
    ('row security', c.relrowsecurity OR c.relforcerowsecurity),
    ('partitions', c.relkind = 'p'),
    ('tables that inherit from it',
        c.relkind <> 'p' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid)),
    ('a parent', EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid)),
    ('storage options', c.reloptions IS NOT NULL OR c.reltablespace <> 0 OR c.relpersistence <> 'p'
        OR c.relam <> (SELECT oid FROM pg_am WHERE amname = 'heap')),
    ('a comment or label',
        EXISTS (SELECT FROM pg_description WHERE objoid = c.oid AND classoid = c.tableoid)
        OR EXISTS (SELECT FROM pg_seclabel WHERE objoid = c.oid AND classoid = c.tableoid)),
    ('column options', EXISTS (
        SELECT FROM pg_attribute
        WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped
          AND (attnotnull OR attacl IS NOT NULL OR attoptions IS NOT NULL OR attstattarget >= 0))),
    -- Indexes, constraints, defaults, policies, triggers, views; not its row type and TOAST.
    ('objects that depend on it', EXISTS (
        SELECT FROM pg_depend
        WHERE refclassid = c.tableoid AND refobjid = c.oid AND deptype <> 'i')),
    ('a foreign key that changes other tables', EXISTS (
        SELECT FROM pg_constraint WHERE confrelid = c.oid AND confdeltype IN ('c', 'n', 'd'))),
    ('a publication', is_published),
    ('a publication but no replica identity', is_published AND c.relreplident IN ('d', 'n')
        AND NOT EXISTS (
            SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary AND c.relreplident = 'd'))
) AS additions (kind, is_there)
WHERE c.oid = to_regclass({{ sql.text(table) }}) AND is_there

-- name: column_users
{% macro among(names) %}(NULL{{ ', ' if names }}{{ sql.texts(names) }}){% endmacro %}
-- What would be lost or broken if some columns were gone, and others had another type.
SELECT pg_describe_object(d.classid, d.objid, 0)
FROM pg_attribute AS a
JOIN pg_depend AS d
  ON d.refclassid = 'pg_class'::regclass AND d.refobjid = a.attrelid AND d.refobjsubid = a.attnum
WHERE a.attrelid = to_regclass({{ sql.text(table) }}) AND a.attname IN {{ among(gone) }}
  AND d.classid <> 'pg_attrdef'::regclass
  AND NOT EXISTS (
      SELECT FROM pg_constraint AS k
      WHERE d.classid = k.tableoid AND d.objid = k.oid AND k.contype = 'n'
  )
{% if gone %}
UNION
-- Nothing tells which columns a trigger's function uses.
SELECT 'trigger ' || tgname FROM pg_trigger
WHERE tgrelid = to_regclass({{ sql.text(table) }}) AND NOT tgisinternal
{% endif %}
UNION
SELECT 'type ' || t.typname
FROM pg_attribute AS a
JOIN pg_type AS t ON t.oid = a.atttypid
WHERE a.attrelid = to_regclass({{ sql.text(table) }}) AND a.attname IN {{ among(retyped) }}
  AND t.typtype IN ('d', 'e')
ORDER BY 1
