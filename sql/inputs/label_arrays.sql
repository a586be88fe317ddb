-- name: beside
-- The labels come first, so that the columns which a method added are still the last.
SELECT {% for name in names %}l.l{{ loop.index0 }} AS {{ name | name }}, {% endfor %}{{ columns | map(attribute='name') | map('name') | each('s.{}') }}
FROM {{ source }} AS s
JOIN {{ labels }} AS l ON l.place = s.{{ place | name }}
ORDER BY l.place

-- name: keys
SELECT {{ names | map('name') | each }} FROM {{ source }} ORDER BY {{ place | name }}

-- name: alone
SELECT {{ range(count) | each('l{}') }} FROM {{ labels }} ORDER BY place

-- name: by_id
SELECT {{ range(order.ids | length) | each('o.id{}') }}, l.l0 AS cluster
FROM ({{ order.select }}) AS o
JOIN {{ labels }} AS l ON l.place = o.place
