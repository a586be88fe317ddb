{% from 'methods/grid/cells.sql' import in_cells %}
{% set cell = 'p.c{}' if grid.width == 1 else 'CAST(floor((p.c{} + %d) / %s) AS BIGINT)' % (grid.offset, grid.width | double) %}
SELECT p.rid, min(c.part) AS part
FROM (
    {{ in_cells(snapshot, frames, grid.intervals) }}
) AS p
JOIN (
{{ grid.cells }}
) AS c ON c.g = p.g AND {{ range(frames.values | length) | each('(c.c{} IS NULL OR c.c{} = p.c{})' if grid.spans else 'c.c{} = ' ~ cell, ' AND ') }}
GROUP BY p.rid
