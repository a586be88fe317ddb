SELECT source.*{% for field, path in fields %}, source.{{ path | name }} AS {{ field.name | name }}{% endfor %}

FROM (
{{ rows }}
) AS source
