-- Cells side by side whose bounding boxes prove that they hold a pair of neighbours.
{% for axis, step in faces.items() %}
SELECT a.node AS one, b.node AS other
FROM {{ nodes }} AS a
JOIN {{ nodes }} AS b ON b.cell = a.cell + {{ step }}
WHERE {{ near.faces_within('a', 'b', axis) }}
{{ 'UNION ALL' if not loop.last }}
{% endfor %}
