{% from 'methods/grid/pyramid/moments.sql' import figures, merged %}
{% set both %}SELECT g, {{ layout.cell_keys | each }}, {{ figures(layout) }} FROM {{ pyramid.levels[-1] }} AS c
    UNION ALL
    SELECT m.frame, {{ layout.cell_keys | each }}, {{ figures(layout) }} FROM {{ new }} AS c JOIN {{ matched }} AS m ON m.g = c.g{% endset %}
-- The bottom cells with those of the new rows.
{{ merged(layout, both, ['g'] + layout.cell_keys) }}
