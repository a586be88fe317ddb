SELECT {% for column in columns %}substr({{ sql.as_text('source.' ~ column.name | name) }}, 1, 60){{ ', ' if not loop.last }}{% endfor %}

FROM (
{{ rows }}
) AS source
LIMIT {{ limit }}
