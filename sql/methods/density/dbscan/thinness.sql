-- How many points share the typical point's block, estimated from one point in {{ stride }}.
SELECT 1 + {{ stride }} * coalesce(sum({{ sql.as_double('n') }} * (n - 1)) / sum(n), 0)
FROM (
    SELECT count(*) AS n FROM {{ points }} WHERE ({{ sql.shuffle('rid') }} & {{ stride - 1 }}) = 0 GROUP BY block
) AS blocks
