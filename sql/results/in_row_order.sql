{% from 'inputs/row_order/matching.sql' import same_ids %}
-- Each row's cluster as the source has its rows, and NULL for one that the labels lack.
SELECT CAST(CASE WHEN l.{{ ids[0].name | name }} IS NOT NULL THEN coalesce(l.{{ cluster | name }}, {{ skipped }}) END AS BIGINT) AS cluster
FROM ({{ order.select }}) AS o
LEFT JOIN (
{{ labels }}
) AS l ON {{ same_ids(order, 'l', ids, ids | map(attribute='name') | list) }}
ORDER BY o.place
