-- For each centre, its rows' weight, their cost, and their weighted offsets from it.
SELECT g, j, {{ sql.as_double('sum(w)') }} AS weight, sum(w * cost) AS cost
{% for x in space.columns %}
     , {{ 'sum(w * offset_%s)' % x if x in space.means else 0 | double }} AS {{ x }}
{% endfor %}
FROM (
{{ nearest }}
) AS nearest
GROUP BY g, j
