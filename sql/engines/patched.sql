-- The rows that a patch leaves, and those that it adds.
SELECT {{ columns | map('name') | each('kept.{}') }}
FROM {{ table }} AS kept
WHERE NOT EXISTS (
    SELECT 1
    FROM (
{{ change.gone }}
    ) AS gone
    WHERE {% for key in change.keys %}{{ ' AND ' if not loop.first }}kept.{{ key | name }} = gone.{{ key | name }}{% endfor %}

)
UNION ALL
{{ change.select }}
