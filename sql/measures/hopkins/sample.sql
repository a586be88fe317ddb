{% from 'neighbours/chance.sql' import chance %}
-- Comfortably more rows of each group than are wanted, or all.
SELECT p.*
FROM {{ both }} AS p
JOIN {{ shares }} AS s ON s.g = p.g
WHERE p.is_real AND {{ chance('p.rid', seed) }} * s.n < 1.5 * s.wanted + 100
