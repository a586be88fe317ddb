{% from 'methods/density/hills/pull.sql' import in_windows, pull %}
-- For each seed, the weighted offsets of the rows in its window, and their weight.
SELECT seed, {{ near.axes | each('sum(pull * {}) AS {}') }}, sum(pull) AS influence
FROM (
    SELECT a.seed, {{ near.axes | each('b.{} - a.{} AS {}') }}, {{ pull(near, kernel) }} AS pull
    FROM {{ in_windows(seeds, blocked, near) }}
) AS windows
GROUP BY seed
