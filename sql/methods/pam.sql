{# A query of each usable row with each medoid of its group. With `own`, the medoids are among the rows. #}
{% macro to_medoids(snapshot, medoids, own) -%}
{% set is_medoid = 'p.rid = m.rid' if own else 'FALSE' %}
SELECT p.rid, p.g, p.w, m.part, {{ is_medoid }} AS is_medoid,
           CASE WHEN {{ is_medoid }} THEN 0 ELSE coalesce({{ snapshot.distance('p', 'm') }}, 1) END AS distance
    FROM ({{ snapshot.usable_rows }}) AS p
    JOIN {{ medoids }} AS m ON m.g = p.g
{%- if snapshot.supplied %}

    LEFT JOIN {{ snapshot.supplied }} AS supplied ON supplied.one = p.rid AND supplied.other = m.rid
    WHERE supplied.one IS NOT NULL OR {{ is_medoid }}
{%- endif %}
{%- endmacro %}

-- name: medoids
SELECT p.*, c.part FROM {{ snapshot.table }} AS p JOIN {{ chosen }} AS c ON c.rid = p.rid

-- name: costs
-- Each group's sum of distances to the nearest medoid.
SELECT g, sum(cost) AS cost, count(*) AS n
FROM (
    SELECT rid, g, min(w * distance) AS cost
    FROM (
    {{ to_medoids(snapshot, medoids, true) }}
    ) AS distances
    GROUP BY rid, g
) AS nearest
GROUP BY g

-- name: nearest
-- Each row's nearest medoid, or the first such. A medoid goes with itself.
WITH distances AS (
    {{ to_medoids(snapshot, medoids, own) }}
)
SELECT d.rid, coalesce(min(CASE WHEN is_medoid THEN part END), min(part)) AS part, min(d.distance) AS distance
FROM distances AS d
JOIN (SELECT rid, min(distance) AS distance FROM distances GROUP BY rid) AS n ON n.rid = d.rid AND n.distance = d.distance
GROUP BY d.rid
