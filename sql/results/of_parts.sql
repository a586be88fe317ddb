-- A method's own table, with the numbers of its clusters and the values of its groups.
SELECT CAST(n.cluster AS INTEGER) AS {{ names.cluster | name }}
{% for field in snapshot.roles.groups %}
     , known.{{ field }} AS {{ field.column.name | name }}
{% endfor %}
{% for column, name in names.items() if column != 'cluster' %}
     , r.{{ column }} AS {{ name | name }}
{% endfor %}
FROM (
{{ rows }}
) AS r
LEFT JOIN {{ numbering }} AS n ON n.part = r.part
{% if snapshot.roles.groups %}
JOIN (SELECT DISTINCT g, {{ snapshot.roles.groups | each }} FROM {{ snapshot.table }}) AS known ON known.g = r.g
{% endif %}
