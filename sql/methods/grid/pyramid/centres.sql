SELECT node, c.g AS frame, weight / {{ least | double }} AS mass,
       {{ layout.values | each('(c.lo_{} + c.hi_{}) / 2 * f.unit_{} AS {}') }}
FROM {{ cells }} AS c
JOIN {{ pyramid.frames }} AS f ON f.g = c.g
