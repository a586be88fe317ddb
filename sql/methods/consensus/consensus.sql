-- name: figures
SELECT CAST(g AS BIGINT) AS g, first_rid, copies, weight, weight AS w FROM {{ patterns.table }} ORDER BY site

-- name: labels
SELECT {{ patterns.snapshot.roles.attributes | each }} FROM {{ patterns.table }} ORDER BY site

-- name: nodes
SELECT site AS node FROM {{ patterns }}

-- name: assignment
SELECT {{ patterns.snapshot.carried | each('p.{}') }}, s.part, s.confidence
FROM (
{{ patterns.members }}
) AS p
JOIN {{ parts }} AS s ON s.site = p.site

-- name: linked
SELECT node, part FROM {{ parts }} WHERE node IN (SELECT one FROM {{ pairs }} UNION SELECT other FROM {{ pairs }})

-- name: shares
SELECT one, other, share FROM {{ pairs }}
