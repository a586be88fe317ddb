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
