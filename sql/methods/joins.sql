-- name: named
{# An id that is rid itself needs no look-up. #}
{% set keys = ['p.one', 'p.other'] %}
SELECT
{% for end in ends %}
{% set side = loop.index0 %}
{% for name, id in end.items() %}
    {{ keys[side] if id.work == 'rid' else sql.recollated('side%d.%s' % (side, id), id.column) }} AS {{ name | name }},
{% endfor %}
{% endfor %}
{% for name, field in groups.items() %}
    grouped.{{ field }} AS {{ name | name }},
{% endfor %}
    p.distance{{ ', p.place AS %s' % ('rank' | name) if ranked }}
FROM (
{{ pairs }}
) AS p
{% for side in sides if side.ids[0].work != 'rid' %}
JOIN {{ side.names }} AS side{{ loop.index0 }} ON side{{ loop.index0 }}.rid = {{ keys[loop.index0] }}
{% endfor %}
{% if groups %}
JOIN {{ points }} AS grouped ON grouped.rid = p.one
{% endif %}

-- name: directions
SELECT one, other, distance FROM {{ pairs }}
{% if both %}
UNION ALL
SELECT other, one, distance FROM {{ pairs }}
{% endif %}
