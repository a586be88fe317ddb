-- The files of the attached databases, the current one first.
SELECT path
FROM duckdb_databases()
WHERE path IS NOT NULL
ORDER BY database_name = current_database() DESC
