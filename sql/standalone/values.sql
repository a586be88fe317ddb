SELECT * FROM (VALUES
{% for row in rows %}
    ({{ row | each }}){{ ',' if not loop.last }}
{% endfor %}
) AS given ({{ names | each }}){{ ' WHERE FALSE' if is_empty }}
