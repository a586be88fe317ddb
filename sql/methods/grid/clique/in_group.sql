{% set value = column.name | name %}
{% if text is none %}{{ value }} IS NULL
{% elif column.kind in ('integer', 'boolean') %}{{ value }} = {{ text }}
{% else %}{{ sql.uncollated(value, column) if column.kind in ('text', 'time') else sql.as_text(value) }} = {{ sql.text(text) }}
{% endif %}
