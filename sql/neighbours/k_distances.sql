-- The distance at which each row's neighbourhood, itself included, weighs {{ k + 1 }}; NULL if never.
WITH nearest AS (
{{ nearest }}
),
{% if snapshot.roles.weight %}
gathered AS (
    SELECT n.one, n.distance, sum(b.w) OVER (PARTITION BY n.one ORDER BY n.place) AS gathered
    FROM nearest AS n
    JOIN {{ snapshot.table }} AS b ON b.rid = n.other
),
reached AS (
    SELECT n.one, min(n.distance) AS distance
    FROM gathered AS n
    JOIN {{ snapshot.table }} AS a ON a.rid = n.one
    WHERE a.w + n.gathered >= {{ k + 1 }}
    GROUP BY n.one
)
{% else %}
reached AS (
    SELECT one, distance FROM nearest WHERE place = {{ k }}
)
{% endif %}
SELECT a.rid, CASE WHEN a.w >= {{ k + 1 }} THEN 0 ELSE r.distance END AS k_distance
FROM ({{ left.rows }}) AS a
LEFT JOIN reached AS r ON r.one = a.rid
