{% from 'inputs/weights.sql' import on_grain %}
SELECT {{ sql.as_double(on_grain(snapshot)) }} AS w, g, {{ snapshot.axes | each }}
FROM ({{ snapshot.usable_rows }}) AS usable
ORDER BY {{ 'g, ' if snapshot.groups }}rid
