-- The rows that internal measures take, each with the number `c` of its cluster.
{% from 'inputs/macros.sql' import is_noise, text_label, total_weight %}

-- name: of_result
-- The rows of a result, with their labels.
SELECT {{ snapshot.carried | each }}, cluster AS label, cluster = -1 AS is_noise FROM {{ labelled }}

-- name: of_column
-- Or the rows of a source, with the labels in one of its columns.
SELECT {{ carried | each }},
       {% if field.column.kind == 'integer' %}CAST(label AS BIGINT){% else %}label{% endif %}
       AS label, {{ is_noise('label', noise.label) }} AS is_noise
FROM (
    SELECT *, CASE WHEN {{ snapshot.usable }}
                   THEN {{ text_label(field.work, field.column) }} END AS label
    FROM {{ snapshot.table }}
) AS labelled

-- name: clusters
-- Each cluster's size. With `apart`, each row of noise is a cluster.
SELECT g, label, is_noise, min(rid) AS first_rid, count(*) AS size,
 {{ total_weight(snapshot) }} AS weight
FROM {{ labelled }}
WHERE label IS NOT NULL{{ ' AND NOT is_noise' if not has_noise }}
GROUP BY g, label, is_noise{{ ', CASE WHEN is_noise THEN rid END' if apart }}

-- name: members
-- Each row with its `c`, or NULL if it is not measured.
SELECT p.*, {{ 'coalesce(n.c, alone.c)' if apart else 'n.c' }} AS c
FROM {{ labelled }} AS p
LEFT JOIN (SELECT * FROM {{ clusters }}{{ ' WHERE NOT is_noise' if apart }}) AS n
  ON n.g = p.g AND n.label = p.label
{% if apart %}
LEFT JOIN {{ clusters }} AS alone ON alone.first_rid = p.rid
{% endif %}

-- name: sizes
-- The clusters, for Python.
SELECT CAST(g AS BIGINT) AS g, size, weight, is_noise FROM {{ clusters }} ORDER BY c

-- name: tallies
-- Each group's counts of rows, of noise, and of rows with no label.
SELECT g, {{ snapshot.roles.groups | each('{}, ', '') }}count(*) AS n,
       count(CASE WHEN is_noise THEN 1 END) AS noise, count(*) - count(label) AS skipped,
       coalesce(sum(CASE WHEN is_noise THEN {{ sql.as_double('w') }} END), 0) AS noise_weight
FROM {{ labelled }}
GROUP BY g{{ snapshot.roles.groups | each(', {}', '') }}

-- name: labels
-- The clusters as the user knows them.
SELECT label FROM {{ clusters }} ORDER BY c
