SELECT *
FROM (
{{ rows }}
) AS shown
{% if order %}
ORDER BY {% for column in order %}{{ sql.sort_key(column.name | name, column) }}{{ ', ' if not loop.last }}{% endfor %}

{% endif %}
{% if limit %}
LIMIT {{ limit }}
{% endif %}
