-- The least distance beyond the last radius, from a few of the rows that still seek neighbours.
SELECT min(distance)
FROM (
    SELECT {{ snapshot.distance('a', 'b') }} AS distance
    FROM ({{ right.rows }}) AS b
    JOIN (SELECT * FROM ({{ left.rows }}) AS side ORDER BY {{ sql.shuffle('rid') }} LIMIT {{ probes }}) AS a
      ON a.g = b.g
) AS probed
WHERE distance > {{ radius | double }}
