-- name: kept
-- The edges that pass the threshold. One with a missing value does not.
SELECT one, other
FROM (
{{ links }}
) AS links
{% if limit %}
WHERE value {{ limit[1] }} {{ threshold | double }}
{% endif %}

-- name: assignment
-- Each node with its part.
SELECT n.*, p.part
FROM {{ nodes }} AS n
JOIN {{ parts }} AS p ON p.node = n.rid
