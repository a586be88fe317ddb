-- WaveCluster: count rows in cells, smooth the counts by a wavelet, and keep the dense cells.
{% from 'inputs/macros.sql' import total_weight %}
{% from 'methods/grids.sql' import in_cells %}

-- name: counted
-- The populated cells.
SELECT g, {{ axes | each('c{}') }}, min(rid) AS first_rid, count(*) AS n,
 {{ total_weight(snapshot) }} AS weight
FROM (
    {{ in_cells(snapshot, frames, intervals) }}
) AS placed
GROUP BY g, {{ axes | each('c{}') }}

-- name: some_cells
-- A sample of those, from which to tell how many cells the transform would fill.
SELECT CAST(g AS BIGINT) AS g, {{ axes | each('c{}') }}
FROM {{ counted }}
ORDER BY {{ sql.shuffle('first_rid') }}
LIMIT {{ sample }}

-- name: sources
-- For each of some smoothed cells, how many populated ones it draws on.
SELECT count(*) AS n
FROM {{ counted }} AS c
JOIN {{ probes }} AS p
  ON p.g = c.g AND {{ axes | each('c.c{} BETWEEN p.lo{} AND p.hi{}', ' AND ') }}
GROUP BY p.probe
ORDER BY p.probe

-- name: significant
-- The cells of the smoothed grid that reach the threshold. Each pass filters and halves one axis.
-- A tap has one cell at most, so the terms of a sum stand in a fixed order.
WITH pass_0 AS (
    SELECT g, {{ axes | each('c{}') }}, weight FROM {{ counted }}
),
{% for halved in passes %}
pass_{{ loop.index }} AS (
    SELECT g, {{ axes | each('c{}') }},
{% for tap, share in taps.items() %}
           {{ '+ ' if not loop.first }}{{ share | double }}
           * coalesce(max(CASE WHEN tap = {{ tap }} THEN weight END), 0)
{% endfor %}
           AS weight
    FROM (
        SELECT g,
{% for axis in axes %}
{% if axis == halved %}
               CAST((c{{ axis }} - tap) / 2 AS BIGINT) AS c{{ axis }},
{% else %}
               c{{ axis }},
{% endif %}
{% endfor %}
               tap, weight
        FROM pass_{{ loop.index0 }}
        CROSS JOIN (VALUES {{ taps | each('({})') }}) AS taps (tap)
        WHERE (c{{ halved }} - tap) % 2 = 0
    ) AS tapped
    GROUP BY g, {{ axes | each('c{}') }}
),
{% endfor %}
totals AS (
    SELECT g, sum(weight) AS weight FROM {{ counted }} GROUP BY g
)
SELECT s.g, {{ axes | each('s.c{}') }}
FROM pass_{{ passes | length }} AS s
JOIN totals AS t ON t.g = s.g
WHERE s.weight * {{ cell_count | double }} >= t.weight * {{ threshold | double }}

-- name: clustered
-- The populated cells that lie in a significant one, with its part.
SELECT c.*, p.part
FROM {{ counted }} AS c
JOIN {{ significant }} AS s ON s.g = c.g
{% for axis in axes %}
 AND s.c{{ axis }} = CAST(floor((c.c{{ axis }} + {{ offset }}) / {{ width | double }}) AS BIGINT)
{% endfor %}
JOIN {{ parts }} AS p ON p.node = s.node

-- name: coarse
-- The significant cells with their parts, which label new rows.
SELECT s.g, {{ axes | each('s.c{}') }}, p.part
FROM {{ significant }} AS s
JOIN {{ parts }} AS p ON p.node = s.node
