{% from 'inputs/weights.sql' import mass, total_weight %}
{% set place = snapshot.measured or ['rid'] %}
-- Each place at which there are rows.
SELECT g, min(rid) AS first_rid, count(*) AS copies,
       {{ total_weight(snapshot) }} AS weight,
       {{ sql.as_double('sum(%s)' % mass(min_pts) if snapshot.roles.weight else 'count(*)') }} AS w
{% for column in snapshot.located + snapshot.chart | list %}
     , {{ column if column in place else 'min(%s) AS %s' % (column, column) }}
{% endfor %}
FROM ({{ snapshot.usable_rows }}) AS usable
GROUP BY g, {{ place | each }}
