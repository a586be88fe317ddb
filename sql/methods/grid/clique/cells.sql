{% from 'methods/grid/cells.sql' import in_cells %}
-- Each row's interval in each column.
SELECT rid, g, w, {{ axes | each('CAST(c{} AS SMALLINT) AS c{}') }}
FROM (
    {{ in_cells(snapshot, frames, intervals) }}
) AS placed
