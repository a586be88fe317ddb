-- How many rows have each pair of a new and an earlier label.
SELECT p.cluster, l.{{ label | name }}, count(*)
FROM {{ labelled }} AS p
JOIN (
{{ labels }}
) AS l ON {% for ours, theirs in ids %}{% set pair = ['p.' ~ ours, sql.uncollated('l.' ~ theirs.name | name, theirs)] %}{{ ' AND ' if not loop.first }}{% if (ours.column.kind == 'text') != (theirs.kind == 'text') %}{{ sql.as_text(pair[0]) }} = {{ sql.as_text(pair[1]) }}{% else %}{{ pair | join(' = ') }}{% endif %}{% endfor %}

WHERE p.cluster IS NOT NULL AND l.{{ label | name }} IS NOT NULL
GROUP BY 1, 2
