{% set correction = ' * v.total_weight / nullif(greatest(v.total_weight - 1, 0), 0)' if of_sample else '' %}
-- The mean and the deviation in each group. A constant column is only shifted.
SELECT m.g, {{ values | each('m.{} AS centre_{}, coalesce(nullif(m.unit_{} * sqrt(v.{}%s), 0), 1) AS spread_{}' % correction) }}
FROM {{ means }} AS m
JOIN {{ variances }} AS v ON v.g = m.g
