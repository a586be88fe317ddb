{% from 'neighbours/sampling.sql' import chance %}

-- name: some_rows
SELECT s.*
FROM (
{{ snapshot.source.select }}
) AS s
{% if share < 1 %}
JOIN {{ snapshot.table }} AS p
  ON {% for id in snapshot.roles.ids %}{{ ' AND ' if not loop.first }}p.{{ id }} = {{ sql.uncollated('s.' ~ id.column.name | name, id.column) }}{% endfor %}

WHERE {{ chance('p.rid', seed) }} < {{ share | double }}
{% endif %}

-- name: run
SELECT p.rid, l.{{ label | name }} AS cluster
FROM (
{{ labels }}
) AS l
JOIN {{ snapshot.table }} AS p
  ON {% for id in snapshot.roles.ids %}{{ ' AND ' if not loop.first }}p.{{ id }} = l.{{ id.column.name | name }}{% endfor %}

-- name: runs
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
