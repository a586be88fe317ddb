-- Those of these functions that a user made. They may read any table.
SELECT function_name
FROM duckdb_functions()
WHERE NOT internal
  AND lower(function_name) IN ({% for name in names %}{{ sql.text(name) }}{{ ', ' if not loop.last }}{% endfor %})
