-- A row for each cluster. Its groups are those of its first row.
SELECT CAST(n.cluster AS INTEGER) AS {{ names.cluster | name }},
{% for field in roles.groups %}
       f.{{ field }} AS {{ field.column.name | name }},
{% endfor %}
       n.size AS {{ names.size | name }},
{% if roles.weight %}
       c.total_weight AS {{ names.weight | name }},
{% endif %}
{% for field in roles.values if field.column not in roles.groups | map(attribute='column') | list %}
       c.{{ field }} AS {{ field.column.name | name }},
{% endfor %}
       sqrt(s.square) AS {{ names.spread | name }}
FROM {{ numbering }} AS n
JOIN {{ centres }} AS c ON c.cluster = n.cluster
JOIN {{ spreads }} AS s ON s.cluster = n.cluster
{% if roles.groups %}
JOIN {{ members }} AS f ON f.rid = n.first_rid
{% endif %}
