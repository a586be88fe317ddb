SELECT {% for id in ids %}{{ ', ' if not loop.first }}{{ sql.uncollated(id.name | name, id) }} AS id{{ loop.index0 }}{% else %}0 AS no_id{% endfor %}

FROM (
{{ rows }}
) AS source
