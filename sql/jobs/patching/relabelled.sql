-- The dirty rows. Parts that hang on the same cluster are one.
SELECT {{ snapshot.carried | each('p.{}') }}, coalesce(w.whole, p.part) AS part, p.role
FROM {{ local }} AS p
LEFT JOIN {{ wholes }} AS w ON w.part = p.part
WHERE p.rid IN (SELECT rid FROM {{ dirty }})
