SELECT
{% for name, field in keys.items() %}
    {{ sql.recollated('l.' ~ field, field.column) }} AS {{ name | name }},
{% endfor %}
{% for column, name in added.items() %}
    l.{{ column }} AS {{ name | name }}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ labelled }} AS l
