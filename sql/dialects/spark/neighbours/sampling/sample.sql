-- Samples on Spark.

-- name: sample
-- As elsewhere, but unsorted again: Spark can fail on a cached table that an expression sorted.
SELECT /*+ REPARTITION(1) */ *
FROM (
    SELECT *
    FROM ({{ rows }}) AS population
    ORDER BY (abs(rid % 2147483647) * 1327217885 + 12345) % 2147483647, rid
    LIMIT {{ count }}
) AS drawn
