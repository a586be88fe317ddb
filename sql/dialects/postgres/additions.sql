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
    -- Indexes, constraints, defaults, policies, triggers, views. Its row type and TOAST are internal.
    ('objects that depend on it', EXISTS (
        SELECT FROM pg_depend WHERE refclassid = c.tableoid AND refobjid = c.oid AND deptype <> 'i')),
    ('a foreign key that changes other tables', EXISTS (
        SELECT FROM pg_constraint WHERE confrelid = c.oid AND confdeltype IN ('c', 'n', 'd'))),
    ('a publication', is_published),
    ('a publication but no replica identity', is_published AND c.relreplident IN ('d', 'n')
        AND NOT EXISTS (
            SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary AND c.relreplident = 'd'))
) AS additions (kind, is_there)
WHERE c.oid = to_regclass({{ sql.text(table) }}) AND is_there
