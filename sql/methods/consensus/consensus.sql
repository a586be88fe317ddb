-- What a consensus reads of the patterns and their pairs.

-- name: figures
-- Each pattern's group, rows and weight.
SELECT CAST(g AS BIGINT) AS g, first_rid, copies, weight, weight AS w
FROM {{ patterns.table }} ORDER BY site

-- name: labels
-- Each pattern's labels.
SELECT {{ patterns.labels | each }} FROM {{ patterns.table }} ORDER BY site

-- name: nodes
-- The patterns as the nodes of a graph.
SELECT site AS node FROM {{ patterns }}

-- name: linked
-- The component of each pattern that is in some pair.
SELECT node, part FROM {{ parts }}
WHERE node IN (SELECT one FROM {{ pairs }} UNION SELECT other FROM {{ pairs }})

-- name: shares
-- The co-association matrix.
SELECT one, other, share FROM {{ pairs }}
