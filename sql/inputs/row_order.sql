-- The order in which a source gave its rows. An order has the ids id0, id1, … and `place`.

{# That the row `o` of an order has the ids of the row `alias`, which has them as `columns`. #}
{% macro same_ids(order, alias, columns, names) -%}
{% for ours in order.ids %}
{% set theirs = columns[loop.index0] %}
{% set their_name = names[loop.index0] | name if names else 'id' ~ loop.index0 %}
{{ 'AND ' if not loop.first }}{{ sql.comparable('o.id' ~ loop.index0, ours, theirs) }}
    = {{ sql.comparable(alias ~ '.' ~ their_name, theirs, ours) }}
{% endfor %}
{%- endmacro %}

-- name: with_place
-- The rows, each with its place as they are read.
SELECT unplaced.*, {{ sql.place() }} AS {{ place }}
FROM {{ sql.subquery(rows) }} AS unplaced

-- name: ids
-- Only the ids of a source.
SELECT
{% for id in ids %}
    {{ sql.uncollated(id.name | name, id) }} AS id{{ loop.index0 }}{{ ',' if not loop.last }}
{% else %}
    0 AS no_id
{% endfor %}
FROM {{ sql.subquery(rows) }} AS source

-- name: places
-- The order of a table's rows.
SELECT {% for id in ids %}{{ id }} AS id{{ loop.index0 }}, {% endfor %}{{ place }} AS place
FROM {{ table }}

-- name: followed_by
-- One order and then the new rows of another.
SELECT {{ range(whole.ids | length) | each('o.id{}') }},
       coalesce(a.place, {{ first.rows }} + b.place) AS place
FROM ({{ whole.select }}) AS o
LEFT JOIN ({{ first.select }}) AS a ON {{ same_ids(whole, 'a', first.ids, none) }}
LEFT JOIN (
    -- An id that was clustered already may come several times.
    SELECT {{ range(second.ids | length) | each('id{}') }}, min(place) AS place
    FROM ({{ second.select }}) AS offered
    GROUP BY {{ range(second.ids | length) | each('id{}') }}
) AS b ON {{ same_ids(whole, 'b', second.ids, none) }}

-- name: in_order
-- The places alone, sorted.
SELECT place FROM {{ sql.subquery(rows) }} AS places ORDER BY place
