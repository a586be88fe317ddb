-- The results of the eps-join and the kNN join.

-- name: directions
-- The pairs. Within one table, each was found once and is given both ways.
SELECT one, other, distance FROM {{ pairs }}
{% if both %}
UNION ALL
SELECT other, one, distance FROM {{ pairs }}
{% endif %}

-- name: named
-- The pairs under the user's ids. An id that is rid itself needs no look-up.
SELECT
{% for end in ends %}
{% for name, id in end.ids.items() %}
{% if id.work == 'rid' %}
    p.{{ end.key }} AS {{ name | name }},
{% else %}
    {{ sql.recollated(end.alias ~ '.' ~ id, id.column) }} AS {{ name | name }},
{% endif %}
{% endfor %}
{% endfor %}
{% for name, field in groups.items() %}
    grouped.{{ field }} AS {{ name | name }},
{% endfor %}
    p.distance{% if ranked %}, p.place AS {{ 'rank' | name }}{% endif +%}
FROM {{ sql.subquery(pairs) }} AS p
{% for end in ends if end.side.ids[0].work != 'rid' %}
JOIN {{ end.side.names }} AS {{ end.alias }} ON {{ end.alias }}.rid = p.{{ end.key }}
{% endfor %}
{% if groups %}
JOIN {{ points }} AS grouped ON grouped.rid = p.one
{% endif %}
