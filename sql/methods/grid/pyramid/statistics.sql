{% from 'methods/grid/pyramid/distributions.sql' import shown %}
{% from 'methods/grid/pyramid/moments.sql' import merged %}
-- Each group's statistics over the chosen cells.
SELECT {{ (shown(layout, layout.group_keys + columns | list) | trim)[2:] }}
FROM (
    SELECT {{ layout.group_keys | each('f.{}, ', '') }}coalesce(m.n, 0) AS n, coalesce(m.weight, 0) AS weight,
           coalesce(b.surely, 0) AS rows_at_least, coalesce(b.perhaps, 0) AS rows_at_most
{% for column in layout.statistics if not column.endswith('_distribution') %}
         , {{ 'coalesce(m.%s, 0)' % column if column.endswith('_count') else 'm.' ~ column }} AS {{ column }}
{% endfor %}
    FROM {{ pyramid.frames }} AS f
    LEFT JOIN (
{{ merged(layout, 'SELECT * FROM (%s) AS chosen WHERE counts' % chosen, ['g']) }}
    ) AS m ON m.g = f.g
    LEFT JOIN (
        SELECT g, CAST(sum(CASE WHEN is_inside THEN n END) AS BIGINT) AS surely, CAST(sum(n) AS BIGINT) AS perhaps
        FROM ({{ chosen }}) AS chosen
        GROUP BY g
    ) AS b ON b.g = f.g
) AS statistics
