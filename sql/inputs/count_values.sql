SELECT count(*){% for column in columns %}, count(source.{{ column.name | name }}){% endfor %}

FROM (
{{ rows }}
) AS source
