{% from 'inputs/weights.sql' import mass %}
-- The distance at which each row's neighbourhood, itself included, weighs {{ min_pts }}; NULL if never.
SELECT a.rid, CASE WHEN {{ mass(min_pts) }} >= {{ min_pts }} THEN 0 ELSE n.distance END AS k_distance
FROM ({{ rows }}) AS a
LEFT JOIN (
{{ found }}
) AS n ON n.one = a.rid AND n.completes
