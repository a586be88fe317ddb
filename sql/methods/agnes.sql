-- Cuts through a hierarchy. `members` has each row with its `site`.

-- name: assignment
-- Each row with its part and its leaf. Where copies are one site, each is still shown as a leaf.
SELECT {{ snapshot.carried | each('p.{}') }}, s.part,
{% if hides_copies %}
       CAST(row_number() OVER (PARTITION BY p.g ORDER BY p.rid) - 1 AS BIGINT) AS leaf
{% else %}
       CAST(s.leaf AS BIGINT) AS leaf
{% endif %}
FROM {{ sql.subquery(members) }} AS p
JOIN {{ parts }} AS s ON s.site = p.site

-- name: row_sites
-- Each row's site and weight, to list the merges of copies too.
SELECT site, {{ sql.as_double('w') }} AS w
FROM {{ sql.subquery(members) }} AS members
ORDER BY g, rid

-- name: groups
-- Each group's number and values.
SELECT g, {{ snapshot.roles.groups | each }} FROM {{ snapshot.groups }}

-- name: predicted
-- Each new row with the part of the leaf that it is nearest to.
SELECT p.one AS rid, s.part, s.leaf
FROM {{ sql.subquery(located) }} AS p
JOIN {{ parts }} AS s ON s.site = p.other
