SELECT p.g, p.w
{% for name, (left, right) in products.items() %}
     , (p.{{ left }} - m.{{ left }}) * (p.{{ right }} - m.{{ right }}) AS {{ name }}
{% endfor %}
FROM ({{ rows }}) AS p
JOIN {{ means }} AS m ON m.g = p.g
