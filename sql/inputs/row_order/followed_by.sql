{% from 'inputs/row_order/matching.sql' import same_ids %}
SELECT {{ range(whole.ids | length) | each('o.id{}') }}, coalesce(a.place, {{ first.rows }} + b.place) AS place
FROM ({{ whole.select }}) AS o
LEFT JOIN ({{ first.select }}) AS a ON {{ same_ids(whole, 'a', first.ids, none) }}
LEFT JOIN (
    -- An id that was clustered already may come several times.
    SELECT {{ range(second.ids | length) | each('id{}') }}, min(place) AS place
    FROM ({{ second.select }}) AS offered
    GROUP BY {{ range(second.ids | length) | each('id{}') }}
) AS b ON {{ same_ids(whole, 'b', second.ids, none) }}
