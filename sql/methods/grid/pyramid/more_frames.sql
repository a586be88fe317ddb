{% set columns = (layout.frame_keys + layout.group_keys) | each %}
SELECT g, {{ columns }} FROM {{ pyramid.frames }} AS known
UNION ALL
SELECT frame, {{ columns }} FROM {{ matched }} WHERE is_new
