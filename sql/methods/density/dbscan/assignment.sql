-- Each point with its part and role. Those of dense cells, usually most, need one small join.
{% if dense_parts %}
SELECT {{ snapshot.carried | each('p.{}') }}, c.part, 'core' AS role
FROM {{ points }} AS p
JOIN {{ dense_parts }} AS c ON c.cell = p.cell
UNION ALL
{% endif %}
SELECT {{ snapshot.carried | each('p.{}') }},
       CASE WHEN o.rid IS NULL THEN c.part ELSE o.part END AS part,
       CASE WHEN o.rid IS NULL THEN 'core' WHEN o.part IS NULL THEN 'noise' ELSE 'border' END AS role
FROM {{ nearby }} AS p
LEFT JOIN {{ cells }} AS c ON c.cell = p.cell
LEFT JOIN {{ others }} AS o ON o.rid = p.rid
WHERE p.sparse
