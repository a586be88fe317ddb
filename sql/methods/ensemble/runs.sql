SELECT {{ snapshot.roles.keys.values() | each('p.{}') }}{% for run in runs %}, r.run_{{ loop.index }}{% endfor %}

FROM {{ snapshot.table }} AS p
LEFT JOIN (
    SELECT rid{% for run in runs %}, min(CASE WHEN run = {{ loop.index }} THEN cluster END) AS run_{{ loop.index }}{% endfor %}

    FROM (
{% for run in runs %}
        SELECT rid, {{ loop.index }} AS run, cluster FROM {{ run }}{{ ' UNION ALL' if not loop.last }}
{% endfor %}
    ) AS stacked
    GROUP BY rid
) AS r ON r.rid = p.rid
