-- The minimum and the range in each group. A constant column is only shifted.
SELECT g, {{ values | each('min({}) AS centre_{}, coalesce(nullif(max({}) - min({}), 0), 1) AS spread_{}') }}
FROM ({{ rows }}) AS p
GROUP BY g
