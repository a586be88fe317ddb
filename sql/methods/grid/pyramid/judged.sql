{% from 'methods/grid/pyramid/distributions.sql' import distribution, estimate, fitted_below, most_beyond %}
{% from 'methods/grid/pyramid/shapes.sql' import area, between, centred, child_of, placed, reaches %}
{% set at_bottom = level == layout.levels %}
{% set slack = (1 + 1e-9) | double %}
{% set density = (0, 1e300) if conditions.radius is not none else conditions.density %}
{% set children = '(SELECT c.* FROM %s AS c JOIN %s AS p ON p.relevant AND %s)' % (pyramid.levels[level - 1], parents, child_of(layout)) if parents %}
{% set step = '(f.hi_v0 - f.lo_v0) / %d' % layout.intervals %}
-- The children of relevant cells on level {{ level }}, and whether each is relevant in turn.
{% if not at_bottom %}
-- A cell is, if it may hold a bottom cell that meets the conditions.
{% endif %}
WITH cells AS (
    {{ placed(pyramid, level, children) }}
),
typed AS (
    -- The least weight that a bottom cell in here needs. On a map, the smallest lies at an edge.
    SELECT c.*{% for a in conditions.shares %}, {{ distribution(a) }} AS {{ a }}_type{% endfor %},
           least({{ area(layout, layout.intervals, 'c.lo_v0', 'c.lo_v0 + ' ~ step) }},
                 {{ area(layout, layout.intervals, 'c.hi_v0 - ' ~ step, 'c.hi_v0') }})
         * {{ 't.weight / ' ~ area(layout, 1, 'f.lo_v0', 'f.hi_v0') if above_mean else [[density[0], 0] | max, 1e200] | min | double }} / {{ slack }} AS needed
    FROM cells AS c
    JOIN {{ pyramid.frames }} AS f ON f.g = c.g
{% if above_mean %}
    JOIN (SELECT g, sum(weight) AS weight FROM {{ pyramid.levels[0] }} AS top GROUP BY g) AS t ON t.g = c.g
{% endif %}
),
bounded AS (
    -- For each attribute, the least and the most of its values that can lie in the range.
    SELECT *
{% for a, ((low, high), _) in conditions.shares.items() %}
         , greatest(1 - {{ most_beyond(a, low, -1, true) }}
                      - {{ most_beyond(a, high, 1, true) }}, 0) AS {{ a }}_least
         , greatest({{ most_beyond(a, low, 1, false) }}
                  + {{ most_beyond(a, high, -1, false) }} - 1, 0) AS {{ a }}_most
{% if at_bottom %}
         , {{ fitted_below(a, high) }}
         - {{ fitted_below(a, low) }} AS {{ a }}_fitted
{% endif %}
{% endfor %}
    FROM typed
)
SELECT *, coalesce(weight >= needed
{% if at_bottom %}
   AND {{ centred(conditions.box) }}
{% if density[1] < 1e200 %}
   AND weight <= area * {{ density[1] | double }} * {{ slack }}
{% endif %}
{% for a, (ends, (least, most)) in conditions.shares.items() %}
{% set share = 'CASE WHEN %s_count > 0 THEN %s_count / weight * (%%s) ELSE 0 END' % (a, a) %}
   AND {{ share % estimate(a, z, 1) }} * {{ slack }} >= {{ least | double }}
   AND {{ share % estimate(a, z, -1) }} <= {{ (most + 1e-9) | double }}
{% if least == 1 %}
   AND {{ between(a ~ '_min', ends) }} AND {{ between(a ~ '_max', ends) }}
{% endif %}
{% endfor %}
{% else %}
   AND {{ reaches(conditions.box) }}
{% for a, (_, (least, _)) in conditions.shares.items() if least > 0 %}
   AND {{ a }}_most > 0 AND {{ a }}_count * {{ a }}_most * {{ slack }} >= needed * {{ least | double }}
{% endfor %}
{% endif %}
   , FALSE) AS relevant
FROM bounded
