SELECT {{ names | map('name') | each }}
FROM (
{{ old }}
) AS earlier
UNION ALL
SELECT {% for ours, theirs in names.items() %}{{ ', ' if not loop.first }}{{ ours | name if theirs else 'NULL' }}{% endfor %} FROM {{ new }}
