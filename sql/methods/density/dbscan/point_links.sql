-- The parts that small doubts prove to be connected.
SELECT part_a AS one, part_b AS other FROM {{ doubts }} WHERE pairs = 0
UNION
SELECT d.part_a, d.part_b
FROM {{ doubts }} AS d
JOIN {{ members }} AS a ON a.patch = d.patch_a
JOIN {{ members }} AS b ON b.patch = d.patch_b
WHERE d.pairs BETWEEN 1 AND {{ limit }} AND {{ near.within('a', 'b') }}
