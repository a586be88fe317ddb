-- The points, with their group's mean in place of each missing value.
SELECT {{ others | each('p.{}') }}, {{ values | each('coalesce(p.{}, m.{}) AS {}') }}
FROM {{ points }} AS p
LEFT JOIN {{ means }} AS m ON m.g = p.g
