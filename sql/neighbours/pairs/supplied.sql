-- The pairs that the user gave a distance for.
SELECT s.one, s.other
FROM {{ snapshot.supplied }} AS s
JOIN ({{ left.rows }}) AS a ON a.rid = s.one
JOIN ({{ right.rows }}) AS b ON b.rid = s.other
WHERE a.g = b.g{{ ' AND s.one < s.other' if half }}
