{% from 'methods/grid/cells.sql' import edge %}
SELECT c.g, c.part
{% for value in frames.values %}
     , {{ edge(frames, value, 'c%d' % loop.index0, intervals) }} AS lo_{{ value }}
     , {{ edge(frames, value, 'c%d + 1' % loop.index0, intervals) }} AS hi_{{ value }}
{% endfor %}
FROM {{ cells }} AS c
{% if frames.table %}
JOIN {{ frames.table }} AS f ON f.g = c.g
{% endif %}
