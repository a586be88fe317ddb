-- The points with their positions on the axes of the metric.
SELECT p.*
{% for axis, position in axes.items() %}
     , {{ position }} AS {{ axis }}
{% endfor %}
FROM {{ points }} AS p
{% if scales %}
LEFT JOIN {{ scales }} AS s ON s.g = p.g
{% endif %}
