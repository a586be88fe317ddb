{# That the row `o` of an order has the ids of the row `alias`, which has them as `columns`. #}
{% macro same_ids(order, alias, columns, names) -%}
{% for ours in order.ids %}
{% set theirs = columns[loop.index0] %}
{{ 'AND ' if not loop.first }}{{ sql.comparable('o.id%d' % loop.index0, ours, theirs) }} = {{ sql.comparable(alias ~ '.' ~ (names[loop.index0] | name if names else 'id%d' % loop.index0), theirs, ours) }}
{% endfor %}
{%- endmacro %}

-- name: places
SELECT {% for id in ids %}{{ id }} AS id{{ loop.index0 }}, {% endfor %}{{ place }} AS place
FROM {{ table }}

-- name: with_place
SELECT unplaced.*, {{ sql.place() }} AS {{ place }}
FROM (
{{ rows }}
) AS unplaced

-- name: ids
SELECT {% for id in ids %}{{ ', ' if not loop.first }}{{ sql.uncollated(id.name | name, id) }} AS id{{ loop.index0 }}{% else %}0 AS no_id{% endfor %}

FROM (
{{ rows }}
) AS source

-- name: followed_by
SELECT {{ range(whole.ids | length) | each('o.id{}') }}, coalesce(a.place, {{ first.rows }} + b.place) AS place
FROM ({{ whole.select }}) AS o
LEFT JOIN ({{ first.select }}) AS a ON {{ same_ids(whole, 'a', first.ids, none) }}
LEFT JOIN (
    -- An id that was clustered already may come several times.
    SELECT {{ range(second.ids | length) | each('id{}') }}, min(place) AS place
    FROM ({{ second.select }}) AS offered
    GROUP BY {{ range(second.ids | length) | each('id{}') }}
) AS b ON {{ same_ids(whole, 'b', second.ids, none) }}

-- name: in_order
SELECT place FROM (
{{ rows }}
) AS places
ORDER BY place
