-- How many more core points there are. Only dirty and deleted rows can differ.
SELECT (SELECT count(*) FROM {{ relabelled }} WHERE role = 'core') - count(o.reach)
FROM {{ old }} AS o
JOIN (
    SELECT {% for id in snapshot.roles.ids %}{{ ', ' if not loop.first }}{{ id }} AS id{{ loop.index0 }}{% endfor %} FROM {{ dirty }}
    UNION ALL
    SELECT {{ range(snapshot.roles.ids | length) | each('id{}') }} FROM {{ changed }} WHERE rid IS NULL
) AS p ON {{ range(snapshot.roles.ids | length) | each('p.id{} = o.id{}', ' AND ') }}
