SELECT kept.*
FROM {{ table }} AS kept
LEFT ANTI JOIN (
{{ change.gone }}
) AS gone ON {% for key in change.keys %}{{ ' AND ' if not loop.first }}kept.{{ key | name }} = gone.{{ key | name }}{% endfor %}

UNION ALL
{{ change.select }}
