-- Each point with its part and role.
SELECT {{ snapshot.carried | each('p.{}') }},
       CASE WHEN o.rid IS NULL THEN c.part ELSE o.part END AS part,
       CASE WHEN o.rid IS NULL THEN 'core' WHEN o.part IS NULL THEN 'noise' ELSE 'border' END AS role
FROM {{ points }} AS p
LEFT JOIN {{ cells }} AS c ON c.cell = p.cell
LEFT JOIN {{ others }} AS o ON o.rid = p.rid
