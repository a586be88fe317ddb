-- In the columns' own units, so that the products neither vanish nor overflow.
SELECT p.g, p.w
{% for name, (left, right) in products.items() %}
     , ((p.{{ left }} - m.{{ left }}) / m.unit_{{ left }}) * ((p.{{ right }} - m.{{ right }}) / m.unit_{{ right }}) AS {{ name }}
{% endfor %}
FROM ({{ rows }}) AS p
JOIN {{ means }} AS m ON m.g = p.g
