{% from 'methods/sting/distributions.sql' import distribution, estimate, fitted_below, most_beyond, shown %}
{% from 'methods/sting/moments.sql' import figures, merged %}
{% from 'methods/sting/shapes.sql' import between, centred, child_of, inside, placed, reaches %}

-- name: statistics
-- Each group's statistics over the chosen cells.
SELECT {{ (shown(layout, layout.group_keys + columns | list) | trim)[2:] }}
FROM (
    SELECT {{ layout.group_keys | each('f.{}, ', '') }}coalesce(m.n, 0) AS n, coalesce(m.weight, 0) AS weight,
           coalesce(b.surely, 0) AS rows_at_least, coalesce(b.perhaps, 0) AS rows_at_most
{% for column in layout.statistics if not column.endswith('_distribution') %}
         , {{ 'coalesce(m.%s, 0)' % column if column.endswith('_count') else 'm.' ~ column }} AS {{ column }}
{% endfor %}
    FROM {{ hierarchy.frames }} AS f
    LEFT JOIN (
{{ merged(layout, 'SELECT * FROM (%s) AS chosen WHERE counts' % chosen, ['g']) }}
    ) AS m ON m.g = f.g
    LEFT JOIN (
        SELECT g, CAST(sum(CASE WHEN is_inside THEN n END) AS BIGINT) AS surely, CAST(sum(n) AS BIGINT) AS perhaps
        FROM ({{ chosen }}) AS chosen
        GROUP BY g
    ) AS b ON b.g = f.g
) AS statistics

-- name: own_frames
-- The grid's frames under the numbers that these rows' groups have.
SELECT {{ 'n.g' if snapshot.groups else 'f.g' }}, f.g AS frame, {{ layout.values | each('f.lo_{}, f.hi_{}') }}
FROM {{ hierarchy.frames }} AS f
{% if snapshot.groups %}
JOIN {{ snapshot.groups }} AS n
  ON {% for group in snapshot.roles.groups %}{{ ' AND ' if not loop.first }}{{ sql.same('n.' ~ group, 'f.' ~ layout.group_keys[loop.index0]) }}{% endfor %}
{% endif %}

-- name: own_cells
SELECT f.g, {{ columns | map(attribute='name') | reject('eq', 'g') | each('c.{}') }}
FROM {{ cells }} AS c
JOIN {{ frames }} AS f ON f.frame = c.g

-- name: details
SELECT part, count(*) AS cells, sum(area) AS area, sum(weight) / sum(area) AS density FROM {{ cells }} GROUP BY part

-- name: judged
{% from 'methods/sting/shapes.sql' import area %}
{% set at_bottom = level == layout.levels %}
{% set slack = (1 + 1e-9) | double %}
{% set density = (0, 1e300) if conditions.radius is not none else conditions.density %}
{% set children = '(SELECT c.* FROM %s AS c JOIN %s AS p ON p.relevant AND %s)' % (hierarchy.levels[level - 1], parents, child_of(layout)) if parents %}
{% set step = '(f.hi_v0 - f.lo_v0) / %d' % layout.intervals %}
-- The children of relevant cells on level {{ level }}, and whether each is relevant in turn.
{% if not at_bottom %}
-- A cell is, if it may hold a bottom cell that meets the conditions.
{% endif %}
WITH cells AS (
    {{ placed(hierarchy, level, children) }}
),
typed AS (
    -- The least weight that a bottom cell in here needs. On a map, the smallest lies at an edge.
    SELECT c.*{% for a in conditions.shares %}, {{ distribution(a) }} AS {{ a }}_type{% endfor %},
           least({{ area(layout, layout.intervals, 'c.lo_v0', 'c.lo_v0 + ' ~ step) }},
                 {{ area(layout, layout.intervals, 'c.hi_v0 - ' ~ step, 'c.hi_v0') }})
         * {{ 't.weight / ' ~ area(layout, 1, 'f.lo_v0', 'f.hi_v0') if above_mean else [[density[0], 0] | max, 1e200] | min | double }} / {{ slack }} AS needed
    FROM cells AS c
    JOIN {{ hierarchy.frames }} AS f ON f.g = c.g
{% if above_mean %}
    JOIN (SELECT g, sum(weight) AS weight FROM {{ hierarchy.levels[0] }} AS top GROUP BY g) AS t ON t.g = c.g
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

-- name: in_regions
-- The cells of the regions that have the area asked for. A region's part is its first cell.
WITH members AS (
    SELECT c.*, p.part
    FROM {{ cells }} AS c
    JOIN (
{{ parts }}
    ) AS p ON p.node = c.node
),
regions AS (
    SELECT part, min(node) AS first_node
    FROM members
    GROUP BY part
    HAVING {{ between('sum(area)', (area[0] - area[0] | abs * 1e-9 if area[0] < 1e300 else area[0], area[1] * (1 + 1e-9))) }}
)
SELECT first_node AS part, g, {{ (layout.group_keys + layout.cell_keys + layout.edges) | each }}, area, {{ figures(layout) }}
FROM members AS m
JOIN regions AS r ON r.part = m.part

-- name: regions
{% set more = {'cells': 'count(*)', 'area': 'sum(area)'} %}
{% for edge in layout.edges %}{% set _ = more.update({edge: '%s(%s)' % ('min' if edge[0] == 'l' else 'max', edge)}) %}{% endfor %}
SELECT CAST(dense_rank() OVER (ORDER BY part) - 1 AS INTEGER) AS {{ layout.names.region | name }}
{{ shown(layout, layout.group_keys + (layout.cell_keys if each_cell else ['cells']) + layout.edges + ['area', 'n', 'weight', 'density'] + layout.statistics) -}}
FROM (
{% if each_cell %}
    SELECT *, weight / area AS density FROM {{ cells }}
{% else %}
    SELECT r.*, weight / area AS density{{ layout.group_keys | each(', f.{}', '') }}
    FROM (
{{ merged(layout, 'SELECT * FROM %s' % cells, ['g', 'part'], more) }}
    ) AS r
    JOIN {{ hierarchy.frames }} AS f ON f.g = r.g
{% endif %}
) AS regions

-- name: chosen
{% for cells in levels %}
SELECT g, {{ figures(layout) }}, {{ 'TRUE AS is_inside, TRUE AS counts' if are_regions else 'is_inside, counts' }} FROM {{ cells }}
{{ 'WHERE is_inside\nUNION ALL' if not loop.last }}
{% endfor %}

-- name: in_box
{% set children = '(SELECT c.* FROM %s AS c JOIN %s AS p ON NOT p.is_inside AND %s)' % (hierarchy.levels[level - 1], parents, child_of(layout)) if parents %}
-- The cells of level {{ level }} that reach into the box, below those that its edge cuts.
SELECT *, {{ inside(box) }} AS is_inside, {{ centred(box) }} AS counts
FROM (
    {{ placed(hierarchy, level, children) }}
) AS cells
WHERE {{ reaches(box) }}

-- name: centres
SELECT node, c.g AS frame, weight / {{ least | double }} AS mass,
       {{ layout.values | each('(c.lo_{} + c.hi_{}) / 2 * f.unit_{} AS {}') }}
FROM {{ cells }} AS c
JOIN {{ hierarchy.frames }} AS f ON f.g = c.g
