-- Questions to PostgreSQL's catalog: what the user may do, what a name means, what a view reads.

-- name: may_make_temporary_tables
-- Whether this session can have work tables of its own.
SELECT has_database_privilege(current_database(), 'TEMPORARY')
       AND current_setting('transaction_read_only') = 'off'

-- name: tables_with
-- The tables and views with this in their name, and whether each is a table.
SELECT CAST(table_schema AS TEXT), CAST(table_name AS TEXT), table_type <> 'VIEW'
FROM information_schema.tables
WHERE strpos(table_name, {{ sql.text(fragment) }}) > 0
  AND has_schema_privilege(CAST(table_schema AS TEXT), 'USAGE')
ORDER BY 1, 2

-- name: count_locks
-- How many hold this advisory lock. A live connection holds that of its work tables.
SELECT count(*) FROM pg_locks
WHERE locktype = 'advisory' AND classid = {{ space }} AND objid = {{ key }}

-- name: entries
-- The tables and views with this name in any letter case, and whether each is a table.
SELECT CAST(n.nspname AS TEXT), CAST(c.relname AS TEXT), c.relkind IN ('r', 'p')
FROM pg_class AS c
JOIN pg_namespace AS n ON n.oid = c.relnamespace
WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f')
  AND lower(c.relname) = lower({{ sql.text(name[-1]) }} COLLATE "C")
{% if name | length == 1 %}
  AND pg_table_is_visible(c.oid)
{% else %}
  AND lower(n.nspname) = lower({{ sql.text(name[-2]) }} COLLATE "C")
{% endif %}
{% if name | length == 3 %}
  AND lower(current_database()) = lower({{ sql.text(name[0]) }} COLLATE "C")
{% endif %}

-- name: table_names
-- The tables and views on the search path.
SELECT CAST(table_name AS TEXT)
FROM information_schema.tables
WHERE table_schema = ANY (current_schemas(false))
ORDER BY 1

-- name: readable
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

-- name: types
-- The name and category of each of these types.
SELECT CAST(oid AS BIGINT), format_type(oid, NULL), CAST(typcategory AS TEXT)
FROM pg_type
WHERE oid = ANY (CAST(ARRAY[{{ oids | each }}] AS OID[]))

-- name: schemas
-- The schemas that a qualifier may mean, likeliest first, and whether tables may be made in each.
SELECT CAST(nspname AS TEXT), has_schema_privilege(oid, 'CREATE')
FROM pg_namespace
{% if qualifier %}
WHERE lower(nspname) = lower({{ sql.text(qualifier[-1]) }} COLLATE "C")
{% if qualifier | length == 2 %}
  AND lower(current_database()) = lower({{ sql.text(qualifier[0]) }} COLLATE "C")
{% endif %}
ORDER BY nspname = {{ sql.text(qualifier[-1]) }} DESC
{% else %}
WHERE nspname = current_schema()
{% endif %}

-- name: dependencies
-- All that a view reads: through other views and policies, and in the partitions and parents of its
-- tables. And whether each may read more: a function's body is not in pg_depend.
WITH RECURSIVE uses (reader, class, object) AS (
    SELECT r.ev_class, d.refclassid, d.refobjid
    FROM pg_rewrite AS r
    JOIN pg_depend AS d ON d.classid = r.tableoid AND d.objid = r.oid
    UNION ALL
    SELECT p.polrelid, d.refclassid, d.refobjid
    FROM pg_policy AS p
    JOIN pg_depend AS d ON d.classid = p.tableoid AND d.objid = p.oid
),
links (reader, target) AS (
    SELECT reader, object FROM uses WHERE class = 'pg_class'::regclass
    UNION ALL
    SELECT inhparent, inhrelid FROM pg_inherits
    UNION ALL
    SELECT inhrelid, inhparent FROM pg_inherits
),
reached (oid) AS (
    SELECT CAST(CAST({{ sql.text(view) }} AS REGCLASS) AS OID)
    UNION
    SELECT links.target FROM reached JOIN links ON links.reader = reached.oid
),
-- The server's own functions have no rows in pg_depend. Compiled, immutable ones read no table.
calling AS (
    SELECT uses.reader
    FROM uses
    LEFT JOIN pg_operator AS o ON uses.class = o.tableoid AND uses.object = o.oid
    JOIN pg_proc AS f
      ON f.oid = CASE WHEN uses.class = 'pg_proc'::regclass THEN uses.object ELSE o.oprcode END
    JOIN pg_language AS l ON l.oid = f.prolang
    WHERE NOT (f.provolatile = 'i' AND l.lanname IN ('c', 'internal') AND f.prokind = 'f')
)
SELECT CAST(n.nspname AS TEXT), CAST(c.relname AS TEXT),
       c.relkind = 'f' OR c.oid IN (SELECT reader FROM calling)
       OR (c.relkind IN ('v', 'm') AND pg_get_viewdef(c.oid) ~ '_to_xml|ts_stat|ts_rewrite')
FROM reached
JOIN pg_class AS c ON c.oid = reached.oid
JOIN pg_namespace AS n ON n.oid = c.relnamespace
