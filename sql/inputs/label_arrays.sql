-- Labels that come as arrays. They are uploaded as `place`, from 0, and l0, l1 and so on.

-- name: keys
-- The source's columns that a Series is indexed by, in the order of the rows.
SELECT {{ names | map('name') | each }} FROM {{ source }} ORDER BY {{ place | name }}

-- name: beside
-- The source with its labels. They come first, so that a method's columns are still the last.
SELECT {% for name in names %}l.l{{ loop.index0 }} AS {{ name | name }}, {% endfor %}

       {{ columns | map(attribute='name') | map('name') | each('s.{}') }}
FROM {{ source }} AS s
JOIN {{ labels }} AS l ON l.place = s.{{ place | name }}
ORDER BY l.place

-- name: alone
-- Labels that have no source.
SELECT {{ range(count) | each('l{}') }} FROM {{ labels }} ORDER BY place

-- name: by_id
-- One array's labels with the ids of their rows.
SELECT {{ range(order.ids | length) | each('o.id{}') }}, l.l0 AS cluster
FROM ({{ order.select }}) AS o
JOIN {{ labels }} AS l ON l.place = o.place
