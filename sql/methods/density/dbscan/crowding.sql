-- How many points share the typical point's block, and the most in any block.
SELECT coalesce(sum({{ sql.as_double('n') }} * n) / sum(n), 0), coalesce(max(n), 0)
FROM (SELECT count(*) AS n FROM {{ nearby }} GROUP BY block) AS blocks
