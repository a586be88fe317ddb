{% from 'methods/grids.sql' import edge %}

{% set radian = 0.017453292519943295 | double %}
{% set square_radius = (6371.0088 ** 2) | double %}

{% macro latitude(value) %}greatest(least({{ value }}, 90), -90) * {{ radian }}{% endmacro %}

{# The area of a cell in the frame `f`, between the latitudes `south` and `north` if it is on a map. #}
{% macro area(layout, intervals, south, north) -%}
{% if layout.is_map %}
({{ square_radius }} * (f.hi_v1 - f.lo_v1) / {{ intervals }} * {{ radian }} * greatest(sin({{ latitude(north) }}) - sin({{ latitude(south) }}), {{ 1e-18 | double }}))
{%- else %}
({{ layout.values | each('(f.hi_{} - f.lo_{}) * f.unit_{} / %d' % intervals, ' * ') }})
{%- endif %}
{%- endmacro %}

{# A query of a level's cells, with their groups, edges and area. #}
{% macro placed(hierarchy, level, cells=none) -%}
{% set layout, intervals, frames = hierarchy.layout, 2 ** (level - 1), {'table': true} %}
SELECT c.*{{ layout.group_keys | each(', f.{}', '') }}
{% for value in layout.values %}
         , {{ edge(frames, value, 'c%d' % loop.index0, intervals) }} AS lo_{{ value }}
         , {{ edge(frames, value, 'c%d + 1' % loop.index0, intervals) }} AS hi_{{ value }}
{% endfor %}
         , {{ area(layout, intervals, edge(frames, 'v0', 'c0', intervals), edge(frames, 'v0', 'c0 + 1', intervals)) }} AS area
    FROM {{ cells or hierarchy.levels[level - 1] }} AS c
    JOIN {{ hierarchy.frames }} AS f ON f.g = c.g
{%- endmacro %}

{# The conditions that a cell lies wholly in a box, reaches into it, and has its centre in it. #}
{% macro between(value, ends) -%}
{{ value }} >= {{ [ends[0], -1e300] | max | double if ends[0] < 1e300 else 1e300 | double }} AND {{ value }} <= {{ [[ends[1], 1e300] | min, -1e300] | max | double }}
{%- endmacro %}
{% macro inside(box) %}(TRUE{% for v, ends in box.items() %} AND {{ between('lo_' ~ v, ends) }} AND {{ between('hi_' ~ v, ends) }}{% endfor %}){% endmacro %}
{% macro reaches(box) %}(TRUE{% for v, ends in box.items() %} AND {{ between('hi_' ~ v, (ends[0], 1e300)) }} AND {{ between('lo_' ~ v, (-1e300, ends[1])) }}{% endfor %}){% endmacro %}
{% macro centred(box) %}(TRUE{% for v, ends in box.items() %} AND {{ between('(lo_%s + hi_%s) / 2' % (v, v), ends) }}{% endfor %}){% endmacro %}

{# The condition that the cell `c` is a child of `p`. #}
{% macro child_of(layout) -%}
p.g = c.g AND {{ layout.axes | each('p.c{} = CAST(floor(c.c{} / %s) AS BIGINT)' % (2 | double), ' AND ') }}
{%- endmacro %}
