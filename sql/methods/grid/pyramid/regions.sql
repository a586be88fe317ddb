{% from 'methods/grid/pyramid/distributions.sql' import shown %}
{% from 'methods/grid/pyramid/moments.sql' import merged %}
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
    JOIN {{ pyramid.frames }} AS f ON f.g = r.g
{% endif %}
) AS regions
