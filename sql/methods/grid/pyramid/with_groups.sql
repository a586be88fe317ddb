SELECT f.*{{ layout.group_keys | each(', n.{}', '') }}
FROM {{ pyramid.frames }} AS f
{% if layout.groups %}
JOIN {{ snapshot.groups }} AS n ON n.g = f.g
{% endif %}
