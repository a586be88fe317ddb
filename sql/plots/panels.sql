-- The largest groups, each with its values.
SELECT g, {{ snapshot.roles.groups | each }}
FROM {{ snapshot.table }}
GROUP BY g, {{ snapshot.roles.groups | each }}
ORDER BY count(*) DESC, min(rid)
LIMIT {{ limit }}
