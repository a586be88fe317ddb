{% from 'inputs/weights.sql' import total_weight %}
{% from 'methods/grid/cells.sql' import in_cells %}
-- The populated cells.
SELECT g, {{ axes | each('c{}') }}, min(rid) AS first_rid, count(*) AS n, {{ total_weight(snapshot) }} AS weight
FROM (
    {{ in_cells(snapshot, frames, intervals) }}
) AS placed
GROUP BY g, {{ axes | each('c{}') }}
