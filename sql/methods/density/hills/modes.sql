{% from 'results/units.sql' import in_own_units %}
SELECT s.g, s.part, s.size, s.density
{% for field in fields %}
     , p.{{ field }}, {{ in_own_units('p.' ~ field, field) }} AS own_{{ field }}
{% endfor %}
FROM {{ seeds }} AS s
JOIN {{ places }} AS p ON p.seed = s.seed
