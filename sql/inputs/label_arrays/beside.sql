-- The labels come first, so that the columns which a method added are still the last.
SELECT {% for name in names %}l.l{{ loop.index0 }} AS {{ name | name }}, {% endfor %}{{ columns | map(attribute='name') | map('name') | each('s.{}') }}
FROM {{ source }} AS s
JOIN {{ labels }} AS l ON l.place = s.{{ place | name }}
ORDER BY l.place
