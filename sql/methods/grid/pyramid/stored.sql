{% from 'methods/grid/pyramid/distributions.sql' import shown %}
{% from 'methods/grid/pyramid/shapes.sql' import placed %}
{% set columns = layout.group_keys + layout.cell_keys + layout.edges + ['area', 'n', 'weight', 'density'] + layout.statistics %}
{% set units = layout.frame_keys | reject('in', layout.edges) | list if layout.is_scaled else [] %}
{% set nothing, no_text = sql.as_double('NULL'), sql.as_text('NULL') %}
{% for level in range(1, layout.levels + 1) %}
SELECT {{ level }} AS {{ layout.names.level | name }}
{{ shown(layout, columns) -}}
{% if definition %}
{% for unit in units %}
     , {{ nothing }} AS {{ layout.names[unit] | name }}
{% endfor %}
     , g AS {{ layout.names.frame | name }}, {{ no_text }} AS {{ layout.names.definition | name }}
{% endif %}
FROM (
    SELECT *, weight / area AS density
    FROM (
    {{ placed(pyramid, level) }}
    ) AS placed
) AS cells
{{ 'UNION ALL' if definition or not loop.last }}
{% endfor %}
{% if definition %}
-- Level 0 holds each group's frame, and the definition.
SELECT 0{% for column in columns + units %}, {{ column if column in layout.group_keys + layout.frame_keys else 'NULL' }}{% endfor %}, g, NULL
FROM {{ pyramid.frames }} AS f
UNION ALL
SELECT 0{% for column in columns + units %}, NULL{% endfor %}, NULL, {{ sql.text(definition) }}
{% endif %}
