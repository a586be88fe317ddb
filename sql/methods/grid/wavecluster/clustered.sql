-- The populated cells that lie in a significant one, with its part.
SELECT c.*, p.part
FROM {{ counted }} AS c
JOIN {{ significant }} AS s
  ON s.g = c.g AND {{ axes | each('s.c{} = CAST(floor((c.c{} + %d) / %s) AS BIGINT)' % (offset, (2 ** levels) | double), ' AND ') }}
JOIN {{ parts }} AS p ON p.node = s.node
