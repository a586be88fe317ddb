{% from 'inputs/macros.sql' import total_weight %}
{% from 'methods/grids.sql' import in_cells %}

-- name: counted
-- The populated cells.
SELECT g, {{ axes | each('c{}') }}, min(rid) AS first_rid, count(*) AS n, {{ total_weight(snapshot) }} AS weight
FROM (
    {{ in_cells(snapshot, frames, intervals) }}
) AS placed
GROUP BY g, {{ axes | each('c{}') }}

-- name: significant
-- The cells of the smoothed grid that reach the threshold. Each pass filters and halves one axis.
-- A tap has one cell at most, so the terms of a sum stand in a fixed order.
WITH pass_0 AS (
    SELECT g, {{ axes | each('c{}') }}, weight FROM {{ counted }}
),
{% for pass in range(levels * axes | length) %}
{% set halved = pass % axes | length %}
pass_{{ pass + 1 }} AS (
    SELECT g, {{ axes | each('c{}') }},
           {% for tap, share in taps.items() %}{{ '\n         + ' if not loop.first }}{{ share | double }} * coalesce(max(CASE WHEN tap = {{ tap }} THEN weight END), 0){% endfor %} AS weight
    FROM (
        SELECT g, {% for axis in axes %}{{ 'CAST((c%d - tap) / 2 AS BIGINT) AS ' % axis if axis == halved }}c{{ axis }}, {% endfor %}tap, weight
        FROM pass_{{ pass }}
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
FROM pass_{{ levels * axes | length }} AS s
JOIN totals AS t ON t.g = s.g
WHERE s.weight * {{ (intervals ** (axes | length)) | double }} >= t.weight * {{ threshold | double }}

-- name: clustered
-- The populated cells that lie in a significant one, with its part.
SELECT c.*, p.part
FROM {{ counted }} AS c
JOIN {{ significant }} AS s
  ON s.g = c.g AND {{ axes | each('s.c{} = CAST(floor((c.c{} + %d) / %s) AS BIGINT)' % (offset, (2 ** levels) | double), ' AND ') }}
JOIN {{ parts }} AS p ON p.node = s.node

-- name: coarse
SELECT s.g, {{ axes | each('s.c{}') }}, p.part FROM {{ significant }} AS s JOIN {{ parts }} AS p ON p.node = s.node
