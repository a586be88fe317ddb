-- The schemas in which a name with this qualifier is looked for, in that order.
SELECT s.database_name, s.schema_name, d.readonly
FROM duckdb_schemas() AS s
JOIN duckdb_databases() AS d USING (database_name)
{% if qualifier | length == 2 %}
WHERE lower(s.database_name) = lower({{ sql.text(qualifier[0]) }})
  AND lower(s.schema_name) = lower({{ sql.text(qualifier[1]) }})
{% elif qualifier %}
WHERE (s.database_name IN ('temp', current_database())
       AND lower(s.schema_name) = lower({{ sql.text(qualifier[0]) }}))
   OR (lower(s.database_name) = lower({{ sql.text(qualifier[0]) }}) AND s.schema_name = 'main')
ORDER BY s.database_name = current_database() DESC
{% else %}
WHERE in_search_path(s.database_name, s.schema_name) AND s.database_name <> 'system'
ORDER BY s.database_name = 'temp' DESC,
         s.database_name = current_database() AND s.schema_name = current_schema() DESC,
         list_position(current_schemas(true), s.schema_name) ASC
{% endif %}
