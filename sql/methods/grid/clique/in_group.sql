{% set value = column.name | name %}
{% if text is none %}{{ value }} IS NULL
{% elif column.kind in ('integer', 'boolean') %}{{ value }} = {{ text }}
{% else %}{{ value if column.kind == 'text' else sql.as_text(value) }} = {{ sql.text(text) }}
{% endif %}
