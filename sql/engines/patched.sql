-- The rows that a patch leaves, and those that it adds.
SELECT {{ columns | map(attribute='name') | map('name') | each('kept.{}') }}
FROM {{ table }} AS kept
WHERE NOT EXISTS (
    SELECT 1
    FROM (
{{ change.gone }}
    ) AS gone
    WHERE {% for key in columns if key.name in change.keys %}{{ ' AND ' if not loop.first }}{{ sql.uncollated('kept.' ~ key.name | name, key) }} = gone.{{ key.name | name }}{% endfor %}

)
UNION ALL
{{ change.select }}
