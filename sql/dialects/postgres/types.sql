-- The name and category of each of these types.
SELECT CAST(oid AS BIGINT), format_type(oid, NULL), CAST(typcategory AS TEXT)
FROM pg_type
WHERE oid = ANY (CAST(ARRAY[{{ oids | each }}] AS OID[]))
