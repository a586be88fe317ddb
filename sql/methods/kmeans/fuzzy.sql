-- Fuzzy k-means. Its sums and memberships are those of lloyd.sql.
{% from 'methods/kmeans/costs.sql' import as_distance, to_each_centre %}

-- name: fuzzy
-- Each row with each centre, and its degree there. Tiny ratios count as 0, before they underflow.
SELECT *, ratio / sum(ratio) OVER (PARTITION BY rid) AS degree
FROM (
    SELECT *, CASE WHEN cost = least_cost THEN 1
                   WHEN least_cost / cost < {{ least_ratio | double }} THEN 0
                   ELSE power(least_cost / cost, {{ exponent | double }}) END AS ratio
    FROM (
        SELECT *, min(cost) OVER (PARTITION BY rid) AS least_cost
        FROM (
    {{ to_each_centre(snapshot, space, centres) }}
        ) AS costs
    ) AS compared
) AS ratios

-- name: fuzzy_pulls
-- What each row weighs at each centre, in the form that `sums` takes.
SELECT g, j, w * power(degree, {{ fuzziness | double }}) AS w, cost,
 {{ space.columns | each('offset_{}') }}
FROM {{ sql.subquery(degrees) }} AS degrees

-- name: fuzzy_labels
-- Each row's nearest centre, with its distance and degree there.
SELECT rid, min(part) AS part, min({{ as_distance(snapshot.metric) }}) AS distance,
 min(degree) AS degree
FROM {{ sql.subquery(degrees) }} AS degrees
WHERE cost = least_cost
GROUP BY rid
