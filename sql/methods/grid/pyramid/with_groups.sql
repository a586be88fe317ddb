SELECT f.*{{ layout.group_keys | each(', n.{}', '') }}
FROM {{ pyramid.frames }} AS f
{% if layout.groups %}
JOIN (SELECT DISTINCT g, {{ layout.group_keys | each }} FROM {{ snapshot.table }}) AS n ON n.g = f.g
{% endif %}
