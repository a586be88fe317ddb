-- The rows, with text in all columns but those that are kept.
SELECT {% for column in columns %}{{ column.name | name if column.name in kept else sql.as_text(column.name | name) }} AS {{ column.name | name }}{{ ', ' if not loop.last }}{% endfor %}

FROM (
{{ rows }}
) AS written
