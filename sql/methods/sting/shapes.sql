-- STING: where a cell lies in its group's frame `f`, and how large it is.
{% from 'methods/grids.sql' import edge, edges %}
{% set radian, earth_radius = 0.017453292519943295 | double, 6371.0088 %}
{% set joined = {'table': true} %}

{% macro latitude(value) %}greatest(least({{ value }}, 90), -90) * {{ radian }}{% endmacro %}

{# The area of a cell, between the latitudes `south` and `north` if it is on a map. #}
{% macro area(layout, intervals, south, north) -%}
{% if layout.is_map %}
({{ (earth_radius ** 2) | double }} * (f.hi_v1 - f.lo_v1) / {{ intervals }} * {{ radian }}
    * greatest(sin({{ latitude(north) }}) - sin({{ latitude(south) }}), {{ 1e-18 | double }}))
{%- else %}
({{ layout.values | each('(f.hi_{} - f.lo_{}) * f.unit_{} / %d' % intervals, ' * ') }})
{%- endif %}
{%- endmacro %}

{# A query of a level's cells, with their groups, edges and area. With `parents`, only the children
   of those that meet the condition `open`. #}
{% macro placed(hierarchy, level, parents=none, open=none) -%}
{% set layout, intervals = hierarchy.layout, hierarchy.intervals_at(level) %}
SELECT c.*{{ layout.group_keys | each(', f.{}', '') }}
{{ edges(joined, layout.values, intervals) }}     , {{ area(layout, intervals,
               edge(joined, 'v0', 'c0', intervals), edge(joined, 'v0', 'c0 + 1', intervals)) }}
       AS area
{% if parents %}
    FROM (
        SELECT c.*
        FROM {{ hierarchy.levels[level - 1] }} AS c
        JOIN {{ parents }} AS p ON {{ open }} AND p.g = c.g
{% for c in layout.cell_keys %}
         AND p.{{ c }} = CAST(floor(c.{{ c }} / {{ 2 | double }}) AS BIGINT)
{% endfor %}
    ) AS c
{% else %}
    FROM {{ hierarchy.levels[level - 1] }} AS c
{% endif %}
    JOIN {{ hierarchy.frames }} AS f ON f.g = c.g
{%- endmacro %}

{% macro between(value, ends) -%}
{{ value }} >= {{ ends[0] | double }} AND {{ value }} <= {{ ends[1] | double }}
{%- endmacro %}

{# The conditions that a cell lies wholly in a box, reaches into it, and has its centre in it. #}
{% macro inside(box) -%}
(TRUE{% for v, ends in box.items() %} AND {{ between('lo_' ~ v, ends) }}
    AND {{ between('hi_' ~ v, ends) }}{% endfor %})
{%- endmacro %}

{% macro reaches(box) -%}
(TRUE{% for v, (low, high) in box.items() %} AND {{ between('hi_' ~ v, (low, 1e300)) }}
    AND {{ between('lo_' ~ v, (-1e300, high)) }}{% endfor %})
{%- endmacro %}

{% macro centred(box) -%}
(TRUE{% for v, ends in box.items() %} AND {{ between('(lo_%s + hi_%s) / 2' % (v, v), ends) }}
{%- endfor %})
{%- endmacro %}
