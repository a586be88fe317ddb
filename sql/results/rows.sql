-- The source's rows with their labels. A row deleted since the run keeps its id and label.
SELECT
{% for column in source.columns %}
    {{ sql.recollated('l.' ~ ids[column.name], column) if column.name in ids else 's.' ~ source.originals.get(column.name, column.name) | name }} AS {{ column.name | name }},
{% endfor %}
{% for spelling in aside %}
    s.{{ spelling.name | name }},
{% endfor %}
{% for column, name in added.items() %}
    l.{{ column }} AS {{ name | name }}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ labelled }} AS l
LEFT JOIN (
{{ source.select }}
) AS s ON {% for column in source.columns if column.name in ids %}{{ sql.uncollated('s.' ~ column.name | name, column) }} = l.{{ ids[column.name] }}{{ ' AND ' if not loop.last }}{% endfor %}
