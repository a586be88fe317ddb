{% from 'inputs/weights.sql' import mass %}
-- Each row's nearest rows, until they and it weigh {{ min_pts }}.
WITH masses AS {{ sql.inline() }}(SELECT rid, {{ mass(min_pts) }} AS mass FROM {{ snapshot.table }})
SELECT one, other, distance, place, gathered >= {{ min_pts }} AS completes
FROM (
    SELECT n.*, b.mass,
           a.mass + sum(b.mass) OVER (PARTITION BY n.one ORDER BY n.place ROWS UNBOUNDED PRECEDING) AS gathered
    FROM (
{{ nearest }}
    ) AS n
    JOIN masses AS a ON a.rid = n.one
    JOIN masses AS b ON b.rid = n.other
) AS weighed
WHERE gathered - mass < {{ min_pts }}
