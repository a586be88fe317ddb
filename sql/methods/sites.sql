-- For a method that labels sites in the driver. `members` has each row with its `site`.

-- name: assignment
-- Each row with what was found for its site.
SELECT {{ snapshot.carried | each('p.{}') }}, {{ columns | each('s.{}') }}
FROM {{ sql.subquery(members) }} AS p
JOIN {{ sites }} AS s ON s.site = p.site

-- name: by_rid
-- Each row with what was found for it, where the driver has told the rows apart itself.
SELECT {{ snapshot.carried | each('p.{}') }}, {{ columns | each('s.{}') }}
FROM {{ snapshot.table }} AS p
JOIN {{ found }} AS s ON s.rid = p.rid
