-- Core neighbourhoods: a row's nearest rows, until they and it weigh min_pts.
{% from 'inputs/macros.sql' import mass %}

-- name: within_kth
-- Each row's pairs up to its k-th distance. An aggregate finds that sooner than a sort of all.
WITH pairs AS {{ sql.inline() }}(
{{ pairs }}
)
SELECT p.*
FROM pairs AS p
JOIN (SELECT one, {{ sql.kth_least('distance', k) }} AS kth FROM pairs GROUP BY one) AS reach
  ON reach.one = p.one
WHERE p.distance <= reach.kth

-- name: counted
-- With no weights, the neighbour at place min_pts - 1 `completes` a neighbourhood.
SELECT one, other, distance, place = {{ min_pts - 1 }} AS completes
FROM {{ sql.subquery(nearest) }} AS nearest
WHERE place < {{ min_pts }}

-- name: usual_mass
-- What a row weighs on average, which suggests how many neighbours to ask for.
SELECT avg({{ sql.as_double('least(w, %d)' % min_pts) }}) FROM ({{ rows }}) AS side

-- name: weighed
-- Each row's nearest rows, until they and it weigh {{ min_pts }}.
WITH masses AS {{ sql.inline() }}(SELECT rid, {{ mass(min_pts) }} AS mass FROM {{ snapshot.table }})
SELECT one, other, distance, place, gathered >= {{ min_pts }} AS completes
FROM (
    SELECT n.*, b.mass,
           a.mass + sum(b.mass) OVER (
               PARTITION BY n.one ORDER BY n.place ROWS UNBOUNDED PRECEDING
           ) AS gathered
    FROM {{ sql.subquery(nearest) }} AS n
    JOIN masses AS a ON a.rid = n.one
    JOIN masses AS b ON b.rid = n.other
) AS weighed
WHERE gathered - mass < {{ min_pts }}

-- name: pending
-- The rows whose {{ k }} nearest weigh too little.
SELECT *
FROM ({{ rows }}) AS side
WHERE rid IN (SELECT one FROM {{ weighed }} WHERE place = {{ k }} AND NOT completes)

-- name: gathered
-- The neighbourhoods of all rounds.
{% for table, pending in settled %}
SELECT one, other, distance, completes
FROM {{ table }} AS n
WHERE {{ sql.absent('n.one', pending, 'rid') }}
{{ 'UNION ALL' if last or not loop.last }}
{% endfor %}
{% if last %}
SELECT one, other, distance, completes
FROM {{ sql.subquery(last) }} AS found
{% endif %}

-- name: distances
-- The distance at which each row's neighbourhood, itself included, weighs {{ min_pts }}, or NULL.
SELECT a.rid,
       CASE WHEN {{ mass(min_pts) }} >= {{ min_pts }} THEN 0 ELSE n.distance END AS k_distance
FROM ({{ rows }}) AS a
LEFT JOIN {{ sql.subquery(found) }} AS n ON n.one = a.rid AND n.completes
