-- The rows with some columns as their file spelt them.
SELECT * EXCLUDE ({{ spellings.values() | map(attribute='name') | map('name') | each }})
{% if chosen %}
    REPLACE ({% for name in chosen %}coalesce({{ spellings[name].name | name }}, {{ sql.as_text(name | name) }}) AS {{ name | name }}{{ ', ' if not loop.last }}{% endfor %})
{% endif %}
FROM (
{{ rows }}
) AS written
