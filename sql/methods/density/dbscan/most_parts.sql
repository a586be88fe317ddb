-- The most parts that meet in one block.
SELECT coalesce(max(n), 0)
FROM (
    SELECT count(DISTINCT p.part) AS n
    FROM {{ envoys }} AS e
    JOIN {{ parts }} AS p ON p.node = e.node
    GROUP BY e.block
) AS blocks
