SELECT f.g, {{ columns | map(attribute='name') | reject('eq', 'g') | each('c.{}') }}
FROM {{ cells }} AS c
JOIN {{ frames }} AS f ON f.frame = c.g
