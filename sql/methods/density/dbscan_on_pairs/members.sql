{% from 'inputs/weights.sql' import mass %}
{% set place = (snapshot.measured | list + (['t'] if snapshot.roles.time else [])) if snapshot.measured else ['rid'] %}
-- Each point that takes part, with its site: the first point at the same place.
WITH usable AS {{ sql.inline() }}({{ snapshot.usable_rows }})
SELECT p.rid, s.site, {{ mass(min_pts) }} AS mass
FROM usable AS p
JOIN (SELECT g, {{ place | each }}, min(rid) AS site FROM usable GROUP BY g, {{ place | each }}) AS s
  ON s.g = p.g{% for column in place %} AND {{ sql.same('s.' ~ column, 'p.' ~ column) }}{% endfor %}
