SELECT
{% for name, column in keys.items() %}
    l.{{ column }} AS {{ name | name }},
{% endfor %}
{% for column, name in added.items() %}
    l.{{ column }} AS {{ name | name }}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ labelled }} AS l
