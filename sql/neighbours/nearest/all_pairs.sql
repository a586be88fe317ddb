SELECT a.rid AS one, b.rid AS other
FROM ({{ left.rows }}) AS a
JOIN ({{ right.rows }}) AS b ON b.g = a.g
