-- The pairs of a site that is not core and one that is.
SELECT one, other
FROM (SELECT one, other FROM {{ pairs }} UNION ALL SELECT other, one FROM {{ pairs }}) AS p
WHERE {{ sql.absent('p.one', core, 'site') }} AND p.other IN (SELECT site FROM {{ core }})
