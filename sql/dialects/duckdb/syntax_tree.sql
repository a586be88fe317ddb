-- A query's syntax tree as JSON. The query is parsed, not run.
SELECT json_serialize_sql({{ sql.text(query) }})
