-- For each group of the new rows, its number and frame in the grid.
SELECT t.g, f.g IS NULL AS is_new,
       coalesce(f.g, t.g + (SELECT coalesce(max(g) + 1, 0) FROM {{ pyramid.frames }} AS known)) AS frame,
       {{ layout.frame_keys | each('coalesce(f.{}, t.{}) AS {}') }}{{ layout.group_keys | each(', t.{}', '') }}
FROM (
{{ theirs }}
) AS t
LEFT JOIN {{ pyramid.frames }} AS f
  ON {% for key in layout.group_keys %}{{ sql.same('f.' ~ key, 't.' ~ key) }} AND {% endfor %}TRUE
