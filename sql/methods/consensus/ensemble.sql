-- An ensemble: many runs of one method, side by side.
{% from 'neighbours/sampling.sql' import chance %}

-- name: some_rows
-- The rows of the source that one run sees.
SELECT s.*
FROM {{ sql.subquery(snapshot.source.select) }} AS s
{% if share < 1 %}
JOIN {{ snapshot.table }} AS p
{% for id in snapshot.roles.ids %}
  {{ 'ON' if loop.first else 'AND' }}
     p.{{ id }} = {{ sql.uncollated('s.' ~ id.column.name | name, id.column) }}
{% endfor %}
WHERE {{ chance('p.rid', seed) }} < {{ share | double }}
{% endif %}

-- name: run
-- The labels of one run, by rid.
SELECT p.rid, l.{{ label | name }} AS cluster
FROM {{ sql.subquery(labels) }} AS l
JOIN {{ snapshot.table }} AS p
{% for id in snapshot.roles.ids %}
  {{ 'ON' if loop.first else 'AND' }} p.{{ id }} = l.{{ id.column.name | name }}
{% endfor %}

-- name: runs
-- Each row with a column for each run.
SELECT {{ snapshot.roles.keys.values() | each('p.{}') }}, {{ runs | each('r.run_{}') }}
FROM {{ snapshot.table }} AS p
LEFT JOIN (
    SELECT rid, {{ runs | each('min(CASE WHEN run = {} THEN cluster END) AS run_{}') }}
    FROM (
{% for run, table in runs.items() %}
        SELECT rid, {{ run }} AS run, cluster FROM {{ table }}{{ ' UNION ALL' if not loop.last }}
{% endfor %}
    ) AS stacked
    GROUP BY rid
) AS r ON r.rid = p.rid
