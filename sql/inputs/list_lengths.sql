{% set length = sql.list_length(sql.as_list(column.name | name, column)) %}
-- The lengths of the shortest and the longest list.
SELECT min({{ length }}), max({{ length }})
FROM (
{{ rows }}
) AS source
WHERE {{ column.name | name }} IS NOT NULL
