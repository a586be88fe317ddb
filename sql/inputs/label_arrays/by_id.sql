SELECT {{ range(order.ids | length) | each('o.id{}') }}, l.l0 AS cluster
FROM ({{ order.select }}) AS o
JOIN {{ labels }} AS l ON l.place = o.place
