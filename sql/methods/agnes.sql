-- name: row_sites
SELECT site, {{ sql.as_double('w') }} AS w
FROM (
{{ members }}
) AS members
ORDER BY g, rid

-- name: assignment
-- Each row with its part and its leaf. Where copies are one site, each is still shown as a leaf.
SELECT {{ grown.snapshot.carried | each('p.{}') }}, s.part,
       CAST({{ 'row_number() OVER (PARTITION BY p.g ORDER BY p.rid) - 1' if grown.hides_copies else 's.leaf' }} AS BIGINT) AS leaf
FROM (
{{ grown.members }}
) AS p
JOIN {{ parts }} AS s ON s.site = p.site

-- name: groups
SELECT g, {{ snapshot.roles.groups | each }} FROM {{ snapshot.groups }}

-- name: predicted
SELECT p.one AS rid, s.part, s.leaf
FROM (
{{ located }}
) AS p
JOIN {{ parts }} AS s ON s.site = p.other
