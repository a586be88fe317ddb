-- Each point with its id, in the order of the source.
SELECT p.rid, p.{{ id }}
FROM {{ numbered }} AS source
JOIN {{ points }} AS p ON p.{{ id }} = {{ sql.uncollated('source.' ~ id.column.name | name, id.column) }}
ORDER BY source.{{ place | name }}
