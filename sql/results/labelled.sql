-- Every row of the snapshot with its cluster: -1 for noise, NULL if it was skipped.
SELECT {{ snapshot.carried | each('a.{}') }},
       CAST(coalesce(n.cluster, -1) AS INTEGER) AS cluster{{ assignment.own_columns | each(', a.{}', '') }}
FROM (
{{ assignment.rows }}
) AS a
LEFT JOIN {{ numbering }} AS n ON n.part = a.part
{% if snapshot.skipped %}
UNION ALL
SELECT {{ snapshot.carried | each }}, NULL{{ assignment.own_columns.values() | each(', {}', '') }}
FROM {{ snapshot.table }}
WHERE NOT {{ snapshot.usable }}
{% endif %}
