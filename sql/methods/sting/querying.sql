-- STING: answer a question from the top level down, with regions or with statistics.
{% from 'methods/sting/distributions.sql' import distribution, estimate, fitted_below %}
{% from 'methods/sting/distributions.sql' import most_beyond, shown %}
{% from 'methods/sting/moments.sql' import merged %}
{% from 'methods/sting/shapes.sql' import area, between, centred, inside, placed, reaches %}

-- name: judged
-- The children of relevant cells on level {{ level }}, and whether each is relevant in turn.
{% if not at_bottom %}
-- A cell is, if it may hold a bottom cell that meets the conditions.
{% endif %}
{% set step %}(f.hi_v0 - f.lo_v0) / {{ layout.intervals }}{% endset %}
WITH cells AS (
    {{ placed(hierarchy, level, parents, 'p.relevant') }}
),
typed AS (
    -- The least weight that a bottom cell in here needs. On a map, the smallest lies at an edge.
    SELECT c.*{% for a in conditions.shares %}, {{ distribution(a) }} AS {{ a }}_type{% endfor %},
           least({{ area(layout, layout.intervals, 'c.lo_v0', 'c.lo_v0 + ' ~ step) }},
                 {{ area(layout, layout.intervals, 'c.hi_v0 - ' ~ step, 'c.hi_v0') }})
{% if above_mean %}
         * t.weight / {{ area(layout, 1, 'f.lo_v0', 'f.hi_v0') }} / {{ slack | double }} AS needed
{% else %}
         * {{ least_density | double }} / {{ slack | double }} AS needed
{% endif %}
    FROM cells AS c
    JOIN {{ hierarchy.frames }} AS f ON f.g = c.g
{% if above_mean %}
    JOIN (SELECT g, sum(weight) AS weight FROM {{ hierarchy.levels[0] }} AS top GROUP BY g) AS t
      ON t.g = c.g
{% endif %}
),
bounded AS (
    -- For each attribute, the least and the most of its values that can lie in the range.
    SELECT *
{% for a, share in conditions.shares.items() %}
         , greatest(1 - {{ most_beyond(a, share.low, -1, true) }}
                      - {{ most_beyond(a, share.high, 1, true) }}, 0) AS {{ a }}_least
         , greatest({{ most_beyond(a, share.low, 1, false) }}
                  + {{ most_beyond(a, share.high, -1, false) }} - 1, 0) AS {{ a }}_most
{% if at_bottom %}
         , {{ fitted_below(a, share.high) }}
         - {{ fitted_below(a, share.low) }} AS {{ a }}_fitted
{% endif %}
{% endfor %}
    FROM typed
)
SELECT *, coalesce(weight >= needed
{% if at_bottom %}
   AND {{ centred(conditions.box) }}
{% if most_density < 1e200 %}
   AND weight <= area * {{ most_density | double }} * {{ slack | double }}
{% endif %}
{% for a, share in conditions.shares.items() %}
   AND {{ estimate(a, z, 1) }} * {{ slack | double }} >= {{ share.least | double }}
   AND {{ estimate(a, z, -1) }} <= {{ (share.most + 1e-9) | double }}
{% if share.least == 1 %}
   AND {{ between(a ~ '_min', share.ends) }} AND {{ between(a ~ '_max', share.ends) }}
{% endif %}
{% endfor %}
{% else %}
   AND {{ reaches(conditions.box) }}
{% for a, share in conditions.shares.items() if share.least > 0 %}
   AND {{ a }}_most > 0
   AND {{ a }}_count * {{ a }}_most * {{ slack | double }} >= needed * {{ share.least | double }}
{% endfor %}
{% endif %}
   , FALSE) AS relevant
FROM bounded

-- name: centres
-- With a radius: the relevant cells as weighted points, for DBSCAN.
SELECT node, c.g AS frame, weight / {{ least | double }} AS mass,
       {{ layout.values | each('(c.lo_{} + c.hi_{}) / 2 * f.unit_{} AS {}') }}
FROM {{ cells }} AS c
JOIN {{ hierarchy.frames }} AS f ON f.g = c.g

-- name: in_regions
-- The cells of the regions that have the area asked for. A region's part is its first cell.
WITH members AS (
    SELECT c.*, p.part
    FROM {{ cells }} AS c
    JOIN {{ sql.subquery(parts) }} AS p ON p.node = c.node
),
regions AS (
    SELECT part, min(node) AS first_node
    FROM members
    GROUP BY part
    HAVING {{ between('sum(area)', areas) }}
)
SELECT first_node AS part, g, {{ (layout.group_keys + layout.cell_keys + layout.edges) | each }},
       area, {{ layout.figures | each }}
FROM members AS m
JOIN regions AS r ON r.part = m.part

-- name: regions
-- Each region, or each of their cells, as the user sees it.
SELECT CAST(dense_rank() OVER (ORDER BY part) - 1 AS INTEGER) AS {{ layout.names.region | name }},
{{ shown(layout, columns) -}}
FROM (
{% if each_cell %}
    SELECT *, weight / area AS density FROM {{ cells }}
{% else %}
    SELECT r.*, weight / area AS density{{ layout.group_keys | each(', f.{}', '') }}
    FROM (
{% call merged(layout, ['g', 'part'], aggregates) %}
    SELECT * FROM {{ cells }}
{% endcall %}
    ) AS r
    JOIN {{ hierarchy.frames }} AS f ON f.g = r.g
{% endif %}
) AS regions

-- name: own_frames
-- The grid's frames under the numbers that these rows' groups have.
SELECT {{ 'n.g' if snapshot.groups else 'f.g' }}, f.g AS frame,
       {{ layout.values | each('f.lo_{}, f.hi_{}') }}
FROM {{ hierarchy.frames }} AS f
{% if snapshot.groups %}
JOIN {{ snapshot.groups }} AS n
{% for group in snapshot.roles.groups %}
  {{ 'ON' if loop.first else 'AND' }}
     {{ sql.same('n.' ~ group, 'f.' ~ layout.group_keys[loop.index0]) }}
{% endfor %}
{% endif %}

-- name: own_cells
-- The cells of the regions under those numbers.
SELECT f.g, {{ columns | each('c.{}') }}
FROM {{ cells }} AS c
JOIN {{ frames }} AS f ON f.frame = c.g

-- name: details
-- Each region's cells, area and density, for the table of clusters.
SELECT part, count(*) AS cells, sum(area) AS area, sum(weight) / sum(area) AS density
FROM {{ cells }} GROUP BY part

-- name: in_box
-- The cells of level {{ level }} that reach into the box, below those that its edge cuts.
SELECT *, {{ inside(box) }} AS is_inside, {{ centred(box) }} AS counts
FROM (
    {{ placed(hierarchy, level, parents, 'NOT p.is_inside') }}
) AS cells
WHERE {{ reaches(box) }}

-- name: chosen
-- The cells to sum up: on each level those inside, and at the bottom also those that are cut.
{% for cells in levels %}
SELECT g, {{ layout.figures | each }},
       {{ 'TRUE AS is_inside, TRUE AS counts' if are_regions else 'is_inside, counts' }}
FROM {{ cells }}
{% if not loop.last %}
WHERE is_inside
UNION ALL
{% endif %}
{% endfor %}

-- name: statistics
-- Each group's statistics over the chosen cells.
SELECT
{{ shown(layout, columns) -}}
FROM (
    SELECT {{ layout.group_keys | each('f.{}, ', '') }}coalesce(m.n, 0) AS n,
           coalesce(m.weight, 0) AS weight,
           coalesce(b.surely, 0) AS rows_at_least, coalesce(b.perhaps, 0) AS rows_at_most
{% for column in layout.moments %}
{% if column.endswith('_count') %}
         , coalesce(m.{{ column }}, 0) AS {{ column }}
{% else %}
         , m.{{ column }} AS {{ column }}
{% endif %}
{% endfor %}
    FROM {{ hierarchy.frames }} AS f
    LEFT JOIN (
{% call merged(layout, ['g']) %}
    SELECT * FROM ({{ chosen }}) AS chosen WHERE counts
{% endcall %}
    ) AS m ON m.g = f.g
    LEFT JOIN (
        SELECT g, CAST(sum(CASE WHEN is_inside THEN n END) AS BIGINT) AS surely,
               CAST(sum(n) AS BIGINT) AS perhaps
        FROM ({{ chosen }}) AS chosen
        GROUP BY g
    ) AS b ON b.g = f.g
) AS statistics
