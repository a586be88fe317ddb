{# The cell of a row `p` along one value. The last interval holds the frame's upper edge too. #}
{% macro cell(frames, value, intervals) -%}
{% set low, high = ('f.lo_' ~ value, 'f.hi_' ~ value) if frames.table else (frames.only['lo_' ~ value] | double, frames.only['hi_' ~ value] | double) %}
{% set place = '(p.%s - %s) * %d / (%s - %s)' % (value, low, intervals, high, low) %}
{% set last = 'CASE WHEN p.%s <= %s THEN %d ELSE 1e12 END' % (value, high, intervals - 1) if frames.is_open else intervals - 1 %}
CAST(floor(least({{ 'greatest(%s, -1e12)' % place if frames.is_open else place }}, {{ last }})) AS BIGINT)
{%- endmacro %}

{# A query of the usable rows, each with its cell as c0, c1 and so on. #}
{% macro in_cells(snapshot, frames, intervals) -%}
SELECT p.*{% for value in frames.values %},
           {{ cell(frames, value, intervals) }} AS c{{ loop.index0 }}{% endfor %}

    FROM ({{ snapshot.usable_rows }}) AS p
{%- if frames.table %}

    JOIN {{ frames.table }} AS f ON f.g = p.g
{%- endif %}
{%- endmacro %}

{# Where the edge with this number lies along one value. #}
{% macro edge(frames, value, number, intervals) -%}
{% set low, high = ('f.lo_' ~ value, 'f.hi_' ~ value) if frames.table else (frames.only['lo_' ~ value] | double, frames.only['hi_' ~ value] | double) %}
({{ low }} + ({{ high }} - {{ low }}) * ({{ number }}) / {{ intervals }})
{%- endmacro %}

-- name: extents
SELECT CAST(g AS BIGINT) AS g
{% for column in columns %}
     , min({{ column }}) AS lo_{{ loop.index0 }}, max({{ column }}) AS hi_{{ loop.index0 }}
{% endfor %}
FROM ({{ snapshot.usable_rows }}) AS usable
GROUP BY g
ORDER BY 1

-- name: predicted
{% set coarse = 'p.c{}' if grid.width == 1 else 'CAST(floor((p.c{} + %d) / %s) AS BIGINT)' % (grid.offset, grid.width | double) %}
SELECT p.rid, min(c.part) AS part
FROM (
    {{ in_cells(snapshot, frames, grid.intervals) }}
) AS p
JOIN (
{{ grid.cells }}
) AS c ON c.g = p.g AND {{ range(frames.values | length) | each('(c.c{} IS NULL OR c.c{} = p.c{})' if grid.spans else 'c.c{} = ' ~ coarse, ' AND ') }}
GROUP BY p.rid

-- name: assignment
-- Each row with the part of its cell.
SELECT {{ snapshot.carried | each('p.{}') }}, c.part
FROM (
    {{ in_cells(snapshot, frames, intervals) }}
) AS p
LEFT JOIN {{ cells }} AS c ON c.g = p.g AND {{ axes | each('c.c{} = p.c{}', ' AND ') }}

-- name: boxes
SELECT c.g, c.part
{% for value in frames.values %}
     , {{ edge(frames, value, 'c%d' % loop.index0, intervals) }} AS lo_{{ value }}
     , {{ edge(frames, value, 'c%d + 1' % loop.index0, intervals) }} AS hi_{{ value }}
{% endfor %}
FROM {{ cells }} AS c
{% if frames.table %}
JOIN {{ frames.table }} AS f ON f.g = c.g
{% endif %}

-- name: links
{% set axes = range(steps[0] | length) %}
-- The pairs of cells that touch.
SELECT a.node AS one, b.node AS other
FROM (
    SELECT node, g, {{ axes | each('c{} + step{} AS c{}') }}
    FROM {{ cells }}
    CROSS JOIN (VALUES {% for step in steps %}({{ step | each }}){{ ', ' if not loop.last }}{% endfor %}) AS steps ({{ axes | each('step{}') }})
) AS a
JOIN {{ cells }} AS b ON b.g = a.g AND {{ axes | each('b.c{} = a.c{}', ' AND ') }}
