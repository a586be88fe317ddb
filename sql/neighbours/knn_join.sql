-- The kNN join: each row's nearest others, with their `place` from 1.
{% from 'neighbours/eps_join.sql' import eps_join %}
{% from 'neighbours/leaves.sql' import visiting %}

-- name: most_copies
-- The most rows that lie at one place.
SELECT coalesce(max(copies), 0)
FROM (
    SELECT count(*) AS copies FROM ({{ rows }}) AS side GROUP BY g, {{ snapshot.measured | each }}
) AS places

-- name: first_copies
-- The first {{ copies }} rows at each place.
SELECT rid, g, w, {{ (snapshot.located + snapshot.chart | list) | each }}
FROM (
    SELECT *,
           row_number() OVER (PARTITION BY g, {{ snapshot.measured | each }} ORDER BY rid) AS copy
    FROM ({{ rows }}) AS side
) AS numbered
WHERE copy <= {{ copies }}

-- name: ranked
-- Each row's {{ k }} nearest among these pairs.
SELECT one, other, distance, CAST(place AS INTEGER) AS place
FROM (
    SELECT *, row_number() OVER (PARTITION BY one ORDER BY distance, other) AS place
    FROM {{ sql.subquery(pairs) }} AS candidates
    WHERE one <> other AND distance IS NOT NULL
) AS ranked
WHERE place <= {{ k }}

-- name: placed_or_tied
-- The driver's candidates: those whose place is sure, and those that SQL has ranked.
SELECT one, other, distance, known AS place
FROM {{ sql.subquery(placed) }} AS placed
UNION ALL
{{ tied }}

-- name: bounded
-- Each row with a radius that holds {{ count }} rows, as those of a few `near` leaves show.
WITH norms AS {{ sql.inline() }}(
    SELECT a.rid, {{ leaves.norm('a', 'b') }} AS norm
    FROM {{ probes }} AS a
    JOIN {{ sql.subquery(near) }} AS l ON l.seeker = a.leaf
    JOIN {{ leaves.points }} AS b ON b.leaf = l.node
),
bounds AS (
{% if sql.kth_least('norm', count) %}
    SELECT rid, {{ sql.kth_least('norm', count) }} AS norm
    FROM norms
    GROUP BY rid
    HAVING count(*) >= {{ count }}
{% else %}
    SELECT rid, norm
    FROM (SELECT *, row_number() OVER (PARTITION BY rid ORDER BY norm) AS place FROM norms) AS n
    WHERE place = {{ count }}
{% endif %}
)
SELECT p.*, least(coalesce({{ leaves.radius('b.norm') }}, {{ most }}), {{ most }}) AS radius
FROM {{ probes }} AS p
LEFT JOIN bounds AS b ON b.rid = p.rid

-- name: within_bounds
-- The pairs within each row's own radius.
SELECT a.rid AS one, b.rid AS other, {{ snapshot.distance('a', 'b') }} AS distance
FROM {{ visiting(bounded, near, leaves, 'r.radius') }} AS a
JOIN {{ leaves.points }} AS b ON b.leaf = a.reached
WHERE {{ leaves.norm('a', 'b') }} <= {{ snapshot.metric.norm(['a.radius']) }}

-- name: next_distance
-- For a growing radius: the least distance beyond it, from a few rows that still seek neighbours.
SELECT min(distance)
FROM (
    SELECT {{ snapshot.distance('a', 'b') }} AS distance
    FROM ({{ right.rows }}) AS b
    JOIN (
        SELECT * FROM ({{ left.rows }}) AS side
        ORDER BY {{ sql.shuffle('rid') }} LIMIT {{ probes }}
    ) AS a ON a.g = b.g
) AS probed
WHERE distance > {{ radius | double }}

-- name: complete
-- The neighbours of the rows that have found all {{ k }}.
SELECT one, other, distance, place
FROM (
    SELECT *, count(*) OVER (PARTITION BY one) AS found
    FROM {{ sql.subquery(ranked) }} AS nearest
) AS counted
WHERE found = {{ k }}

-- name: pending
-- The rows that still seek neighbours.
SELECT * FROM ({{ rows }}) AS p WHERE {{ sql.absent('p.rid', done, 'one') }}

-- name: centre_within
-- The nearest centre of each row that has one within the radius. Twelve digits of its squared
-- distance and its number share one integer, so that a plain min() finds it.
WITH centres AS (SELECT *, {{ near.blocks.key() }} AS block FROM {{ centres }}),
reachable AS (
    SELECT rid, {{ near.axes | each }}, {{ near.blocks.key() }} AS block
    FROM ({{ rows }}) AS side
    WHERE TRUE
{% for axis, (low, high) in ranges.items() %}
      AND {{ axis }} BETWEEN {{ low | double }} AND {{ high | double }}
{% endfor %}
),
near AS (
    SELECT b.rid, a.rid AS centre,
           ({{ near.axes | summed('(b.{} - a.{}) * (b.{} - a.{})') }})
           / {{ (near.eps * near.eps) | double }} AS share
    FROM {{ eps_join('centres', 'reachable', near, near.blocks.steps) }}
)
SELECT rid AS one,
       min(CAST(floor(share * {{ (2 ** 40) | double }}) AS BIGINT) * {{ most }} + centre)
       % {{ most }} AS other
FROM near
GROUP BY rid

-- name: nearest_centre
-- Each row's nearest centre of all, or the first such.
WITH costs AS {{ sql.inline() }}(
    SELECT p.rid, c.rid AS centre, {{ axes | summed('(p.{} - c.{}) * (p.{} - c.{})') }} AS cost
    FROM ({{ rows }}) AS p
    JOIN {{ centres }} AS c ON c.g = p.g
)
SELECT costs.rid AS one, min(centre) AS other
FROM costs
JOIN (SELECT rid, min(cost) AS cost FROM costs GROUP BY rid) AS lowest
  ON lowest.rid = costs.rid AND lowest.cost = costs.cost
GROUP BY costs.rid
