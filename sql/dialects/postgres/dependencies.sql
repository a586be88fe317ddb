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
