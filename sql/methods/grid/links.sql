{% set axes = range(steps[0] | length) %}
-- The pairs of cells that touch.
SELECT a.node AS one, b.node AS other
FROM (
    SELECT node, g, {{ axes | each('c{} + step{} AS c{}') }}
    FROM {{ cells }}
    CROSS JOIN (VALUES {% for step in steps %}({{ step | each }}){{ ', ' if not loop.last }}{% endfor %}) AS steps ({{ axes | each('step{}') }})
) AS a
JOIN {{ cells }} AS b ON b.g = a.g AND {{ axes | each('b.c{} = a.c{}', ' AND ') }}
