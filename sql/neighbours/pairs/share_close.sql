-- Between samples of the two sides: how many pairs are neighbours, and how many there are.
SELECT count(CASE WHEN a.g = b.g AND {{ snapshot.distance('a', 'b') }} <= {{ eps | double }}
                       {{ 'AND abs(a.t - b.t) <= %s' % (time_eps | double) if time_eps }} THEN 1 END),
       count(*)
FROM (SELECT * FROM ({{ left.rows }}) AS side ORDER BY {{ sql.shuffle('rid') }} LIMIT {{ sample }}) AS a
CROSS JOIN (SELECT * FROM ({{ right.rows }}) AS side ORDER BY {{ sql.shuffle('rid') }} DESC LIMIT {{ sample }}) AS b
WHERE a.rid <> b.rid
