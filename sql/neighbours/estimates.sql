-- The sizes of joins, before they are made.

-- name: sampled_pairs
-- Between samples of the two sides: how many pairs are neighbours, and how many there are.
WITH a AS (
    SELECT * FROM ({{ left.rows }}) AS side ORDER BY {{ sql.shuffle('rid') }} LIMIT {{ sample }}
),
b AS (
    SELECT * FROM ({{ right.rows }}) AS side
    ORDER BY {{ sql.shuffle('rid') }} DESC LIMIT {{ sample }}
)
SELECT count(CASE WHEN a.g = b.g AND {{ snapshot.distance('a', 'b') }} <= {{ eps | double }}
             {{ 'AND abs(a.t - b.t) <= %s' % (time_eps | double) if time_eps }} THEN 1 END),
       count(*)
FROM a
CROSS JOIN b
WHERE a.rid <> b.rid

-- name: nearest_pairs
-- How many pairs a kNN join has at most, where a group may have fewer than k rows.
SELECT coalesce(sum({{ sql.as_double('a.n') }} * least(b.n, {{ k }})), 0)
FROM (SELECT g, count(*) AS n FROM ({{ left.rows }}) AS side GROUP BY g) AS a
JOIN (SELECT g, count(*) AS n FROM ({{ right.rows }}) AS side GROUP BY g) AS b ON b.g = a.g
