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
