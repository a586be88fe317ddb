-- PAM, CLARA and CLARANS: rows go to the nearest of the medoids that the driver has chosen.

{# Whether the row `p` is the medoid `m`. That can be only if the medoids are the rows' `own`. #}
{% macro is_medoid(own) %}{% if own %}p.rid = m.rid{% else %}FALSE{% endif %}{% endmacro %}

{# A query of each usable row with each medoid of its group. #}
{% macro to_medoids(snapshot, medoids, own) -%}
SELECT p.rid, p.g, p.w, m.part, {{ is_medoid(own) }} AS is_medoid,
           CASE WHEN {{ is_medoid(own) }} THEN 0
                ELSE coalesce({{ snapshot.distance('p', 'm') }}, 1) END AS distance
    FROM ({{ snapshot.usable_rows }}) AS p
    JOIN {{ medoids }} AS m ON m.g = p.g
{% if snapshot.supplied %}
    LEFT JOIN {{ snapshot.supplied }} AS supplied ON supplied.one = p.rid AND supplied.other = m.rid
    WHERE supplied.one IS NOT NULL OR {{ is_medoid(own) }}
{% endif %}
{% endmacro %}

-- name: medoids
-- The chosen rows, each with its part.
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
SELECT d.rid, coalesce(min(CASE WHEN is_medoid THEN part END), min(part)) AS part,
       min(d.distance) AS distance
FROM distances AS d
JOIN (SELECT rid, min(distance) AS distance FROM distances GROUP BY rid) AS n
  ON n.rid = d.rid AND n.distance = d.distance
GROUP BY d.rid
