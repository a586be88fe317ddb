-- How many rows have each pair of a new and an earlier label.
SELECT p.cluster, l.{{ label | name }}, count(*)
FROM {{ labelled }} AS p
JOIN (
{{ labels }}
) AS l ON {% for ours, theirs in ids %}{{ ' AND ' if not loop.first }}{{ sql.comparable('p.' ~ ours, ours.column, theirs) }} = {{ sql.comparable('l.' ~ theirs.name | name, theirs, ours.column) }}{% endfor %}

WHERE p.cluster IS NOT NULL AND l.{{ label | name }} IS NOT NULL
GROUP BY 1, 2
