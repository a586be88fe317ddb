{% from 'inputs/weights.sql' import total_weight %}
{% from 'methods/grid/clique/keys.sql' import in_units, key %}
{% set dims = range(level) %}
-- The candidates in these subspaces that are dense.
WITH candidates AS (
    SELECT c.*, {{ key('s.place', dims, search.strides) }} AS unit
    FROM {{ candidates }} AS c
    JOIN (VALUES {% for subspace in subspaces %}({{ loop.index0 }}, {{ subspace | each }}){{ ', ' if not loop.last }}{% endfor %}) AS s (place, {{ dims | each('d{}') }})
      ON {{ dims | each('s.d{} = c.d{}', ' AND ') }}
),
counted AS (
    SELECT u.g, u.unit, count(*) AS n, {{ total_weight(snapshot) }} AS weight
    FROM (
        {{ in_units(search, subspaces, 'w') }}
    ) AS u
{% if level > 2 %}
    JOIN candidates AS c ON c.g = u.g AND c.unit = u.unit
{% endif %}
    GROUP BY u.g, u.unit
    HAVING {{ total_weight(snapshot) }} > {{ (density * least_total * 0.999) | double }}
)
SELECT c.g, u.n, u.weight, {{ dims | each('c.d{}') }}, {{ dims | each('c.c{}') }}
FROM counted AS u
JOIN candidates AS c ON c.g = u.g AND c.unit = u.unit
JOIN {{ totals }} AS t ON t.g = u.g
WHERE u.weight / t.total > {{ density | double }}
