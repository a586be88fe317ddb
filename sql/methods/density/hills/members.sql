{% from 'methods/density/hills/bin.sql' import bin_of %}
SELECT p.*, b.site
FROM ({{ snapshot.usable_rows }}) AS p
JOIN {{ bins }} AS b ON b.g = p.g{% for x in snapshot.axes %} AND b.bin_{{ x }} = {{ bin_of('p.' ~ x, side) }}{% endfor %}
