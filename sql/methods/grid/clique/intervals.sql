{% from 'inputs/weights.sql' import total_weight %}
{% from 'methods/grid/cells.sql' import cell %}
-- The populated intervals of each column.
SELECT *
FROM (
{% for value in frames.values %}
    SELECT CAST(g AS BIGINT) AS g, CAST({{ loop.index0 }} AS BIGINT) AS dim, cell, count(*) AS n, {{ total_weight(snapshot) }} AS weight,
           min({{ value }}) AS lowest, max({{ value }}) AS highest, min(rid) AS first_rid
    FROM (
        SELECT p.g, p.rid, p.w, p.{{ value }}, {{ cell(frames, value, intervals) }} AS cell
        FROM ({{ snapshot.usable_rows }}) AS p{{ ' JOIN %s AS f ON f.g = p.g' % frames.table if frames.table }}
    ) AS placed
    GROUP BY g, cell
{{ '    UNION ALL' if not loop.last }}
{% endfor %}
) AS intervals
ORDER BY g, dim, cell
