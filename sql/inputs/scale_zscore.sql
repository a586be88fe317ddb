-- The mean and the population deviation in each group. A constant column is only shifted.
SELECT m.g, {{ values | each('m.{} AS centre_{}, coalesce(nullif(sqrt(v.{}), 0), 1) AS spread_{}') }}
FROM {{ means }} AS m
JOIN {{ variances }} AS v ON v.g = m.g
