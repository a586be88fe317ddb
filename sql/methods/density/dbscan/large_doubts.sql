-- The doubts that were too large to settle, where the parts are still apart.
SELECT d.patch_a, d.patch_b, a.part AS part_a, b.part AS part_b
FROM {{ doubts }} AS d
JOIN {{ parts }} AS a ON a.node = d.part_a
JOIN {{ parts }} AS b ON b.node = d.part_b
WHERE d.pairs > {{ limit }} AND a.part <> b.part
