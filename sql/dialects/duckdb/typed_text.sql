SELECT
{% for column, type in types.items() %}
    TRY_CAST({{ column | name }} AS {{ type }}) AS {{ column | name }}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ text }}
