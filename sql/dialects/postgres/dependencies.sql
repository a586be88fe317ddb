-- All that a view reads: through other views, and in the partitions and parents of its tables.
WITH RECURSIVE links (reader, target) AS (
    SELECT r.ev_class, d.refobjid
    FROM pg_rewrite AS r
    JOIN pg_depend AS d ON d.objid = r.oid
    WHERE d.classid = 'pg_rewrite'::regclass AND d.refclassid = 'pg_class'::regclass
    UNION ALL
    SELECT inhparent, inhrelid FROM pg_inherits
    UNION ALL
    SELECT inhrelid, inhparent FROM pg_inherits
),
reached (oid) AS (
    SELECT CAST(CAST({{ sql.text(view) }} AS REGCLASS) AS OID)
    UNION
    SELECT links.target FROM reached JOIN links ON links.reader = reached.oid
)
SELECT CAST(n.nspname AS TEXT), CAST(c.relname AS TEXT)
FROM reached
JOIN pg_class AS c ON c.oid = reached.oid
JOIN pg_namespace AS n ON n.oid = c.relnamespace
