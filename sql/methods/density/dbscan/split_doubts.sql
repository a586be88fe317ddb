-- The doubts that remain between the pieces.
SELECT a.patch AS patch_a, b.patch AS patch_b, d.part_a, d.part_b,
       CASE WHEN {{ near.wholly_within('a', 'b') }} THEN 0 ELSE a.n * b.n END AS pairs
FROM {{ doubts }} AS d
JOIN {{ patches }} AS a ON a.parent = d.patch_a
JOIN {{ patches }} AS b ON b.parent = d.patch_b
WHERE {{ near.in_reach('a', 'b') }}
