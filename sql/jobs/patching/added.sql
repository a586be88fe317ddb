-- The rows that were found anew, and the saved ones whose cluster only gets another number.
SELECT {% for own in columns %}{{ ', ' if not loop.first }}{{ 'CAST(m.cluster AS INTEGER)' if own.name == column else 't.' ~ own.name | name }} AS {{ own.name | name }}{% endfor %}

FROM {{ table }} AS t
JOIN {{ moves }} AS m ON m.earlier = t.{{ column | name }}{{ ' AND FALSE' if not moves.rows }}
UNION ALL
SELECT * FROM (
{{ rows }}
) AS fresh
