-- What STING, CLIQUE and WaveCluster share. A group's frame `f` is cut into equal intervals.

{# The frame's 'lo' or 'hi' edge along one value. #}
{% macro side(frames, end, value) -%}
{% if frames.table %}f.{{ end }}_{{ value }}
{%- else %}{{ frames.only[end ~ '_' ~ value] | double }}{% endif %}
{%- endmacro %}

{# The cell of a row `p` along one value. The last interval holds the frame's upper edge too. #}
{% macro cell(frames, value, intervals) -%}
{% set low, high = side(frames, 'lo', value), side(frames, 'hi', value) %}
{% if frames.is_open %}
CAST(floor(least(
    greatest((p.{{ value }} - {{ low }}) * {{ intervals }} / ({{ high }} - {{ low }}), -1e12),
    CASE WHEN p.{{ value }} <= {{ high }} THEN {{ intervals - 1 }} ELSE 1e12 END)) AS BIGINT)
{%- else %}
CAST(floor(least((p.{{ value }} - {{ low }}) * {{ intervals }} / ({{ high }} - {{ low }}),
                            {{ intervals - 1 }})) AS BIGINT)
{%- endif %}
{%- endmacro %}

{# A query of the usable rows, each with its cell as c0, c1 and so on. #}
{% macro in_cells(snapshot, frames, intervals) -%}
SELECT p.*
{% for value in frames.values %}
         , {{ cell(frames, value, intervals) }} AS c{{ loop.index0 }}
{% endfor %}
    FROM ({{ snapshot.usable_rows }}) AS p
{%- if frames.table %} JOIN {{ frames.table }} AS f ON f.g = p.g{% endif %}
{%- endmacro %}

{# Where the edge with this number lies along one value. #}
{% macro edge(frames, value, number, intervals) -%}
{% set low, high = side(frames, 'lo', value), side(frames, 'hi', value) %}
({{ low }} + ({{ high }} - {{ low }}) * ({{ number }}) / {{ intervals }})
{%- endmacro %}

{# A cell's edges as columns, each after a comma. #}
{% macro edges(frames, values, intervals) %}
{% for value in values %}
     , {{ edge(frames, value, 'c%d' % loop.index0, intervals) }} AS lo_{{ value }}
     , {{ edge(frames, value, 'c%d + 1' % loop.index0, intervals) }} AS hi_{{ value }}
{% endfor %}
{% endmacro %}

-- name: extents
-- Each group's least and greatest value in each column.
SELECT CAST(g AS BIGINT) AS g
{% for column in columns %}
     , min({{ column }}) AS lo_{{ loop.index0 }}, max({{ column }}) AS hi_{{ loop.index0 }}
{% endfor %}
FROM ({{ snapshot.usable_rows }}) AS usable
GROUP BY g
ORDER BY 1

-- name: links
-- The pairs of cells that touch.
SELECT a.node AS one, b.node AS other
FROM (
    SELECT node, g, {{ axes | each('c{} + step{} AS c{}') }}
    FROM {{ cells }}
    CROSS JOIN (VALUES
{% for step in steps %}
        ({{ step | each }}){{ ',' if not loop.last }}
{% endfor %}
    ) AS steps ({{ axes | each('step{}') }})
) AS a
JOIN {{ cells }} AS b ON b.g = a.g AND {{ axes | each('b.c{} = a.c{}', ' AND ') }}

-- name: assignment
-- Each row with the part of its cell.
SELECT {{ snapshot.carried | each('p.{}') }}, c.part
FROM (
    {{ in_cells(snapshot, frames, intervals) }}
) AS p
LEFT JOIN {{ cells }} AS c ON c.g = p.g AND {{ axes | each('c.c{} = p.c{}', ' AND ') }}

-- name: boxes
-- Each clustered cell with its edges, for a picture.
SELECT c.g, c.part
{{ edges(frames, frames.values, intervals) -}}
FROM {{ cells }} AS c
{% if frames.table %}
JOIN {{ frames.table }} AS f ON f.g = c.g
{% endif %}

-- name: predicted
-- Each new row with the least part among the cells that hold it.
SELECT p.rid, min(c.part) AS part
FROM (
    {{ in_cells(snapshot, frames, grid.intervals) }}
) AS p
JOIN {{ sql.subquery(grid.cells) }} AS c ON c.g = p.g
{% for axis in axes %}
{% if grid.spans %}
 AND (c.c{{ axis }} IS NULL OR c.c{{ axis }} = p.c{{ axis }})
{% elif grid.width == 1 %}
 AND c.c{{ axis }} = p.c{{ axis }}
{% else %}
 AND c.c{{ axis }}
     = CAST(floor((p.c{{ axis }} + {{ grid.offset }}) / {{ grid.width | double }}) AS BIGINT)
{% endif %}
{% endfor %}
GROUP BY p.rid
