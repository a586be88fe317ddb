-- A method's own table, with the numbers of its clusters and the values of its groups.
{% set comma = joiner('     ,') %}
SELECT
{% if numbering %}
{{ comma() }} CAST(n.cluster AS INTEGER) AS {{ names.cluster | name }}
{% endif %}
{% for field in snapshot.roles.groups %}
{{ comma() }} known.{{ field }} AS {{ field.column.name | name }}
{% endfor %}
{% for column, name in names.items() if column != 'cluster' %}
{{ comma() }} r.{{ column }} AS {{ name | name }}
{% endfor %}
FROM (
{{ rows }}
) AS r
{% if numbering %}
LEFT JOIN {{ numbering }} AS n ON n.part = r.part
{% endif %}
{% if snapshot.roles.groups %}
JOIN {{ snapshot.groups }} AS known ON known.g = r.g
{% endif %}
