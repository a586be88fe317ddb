-- The grid's frames under the numbers that these rows' groups have.
SELECT {{ 'n.g' if snapshot.groups else 'f.g' }}, f.g AS frame, {{ layout.values | each('f.lo_{}, f.hi_{}') }}
FROM {{ pyramid.frames }} AS f
{% if snapshot.groups %}
JOIN {{ snapshot.groups }} AS n
  ON {% for group in snapshot.roles.groups %}{{ ' AND ' if not loop.first }}{{ sql.same('n.' ~ group, 'f.' ~ layout.group_keys[loop.index0]) }}{% endfor %}
{% endif %}
