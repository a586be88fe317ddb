{% from 'inputs/macros.sql' import is_noise, text_label, total_weight %}

-- name: of_result
SELECT {{ snapshot.carried | each }}, cluster AS label, cluster = -1 AS is_noise FROM {{ labelled }}

-- name: of_column
SELECT {{ snapshot.carried | reject('eq', field.work) | each }}, {{ 'CAST(label AS BIGINT)' if field.column.kind == 'integer' else 'label' }} AS label,
       {{ is_noise('label', noise.label) }} AS is_noise
FROM (
    SELECT *, CASE WHEN {{ snapshot.usable }} THEN {{ text_label(field.work, field.column) }} END AS label
    FROM {{ snapshot.table }}
) AS labelled

-- name: clusters
SELECT g, label, is_noise, min(rid) AS first_rid, count(*) AS size, {{ total_weight(snapshot) }} AS weight
FROM {{ labelled }}
WHERE label IS NOT NULL{{ ' AND NOT is_noise' if not has_noise }}
GROUP BY g, label, is_noise{{ ', CASE WHEN is_noise THEN rid END' if apart }}

-- name: members
SELECT p.*, {{ 'coalesce(n.c, alone.c)' if apart else 'n.c' }} AS c
FROM {{ labelled }} AS p
LEFT JOIN (SELECT * FROM {{ clusters }}{{ ' WHERE NOT is_noise' if apart }}) AS n ON n.g = p.g AND n.label = p.label
{% if apart %}
LEFT JOIN {{ clusters }} AS alone ON alone.first_rid = p.rid
{% endif %}

-- name: sizes
SELECT CAST(g AS BIGINT) AS g, size, weight, is_noise FROM {{ clusters }} ORDER BY c

-- name: tallies
SELECT g, {{ snapshot.roles.groups | each('{}, ', '') }}count(*) AS n, count(CASE WHEN is_noise THEN 1 END) AS noise,
       count(*) - count(label) AS skipped, coalesce(sum(CASE WHEN is_noise THEN {{ sql.as_double('w') }} END), 0) AS noise_weight
FROM {{ labelled }}
GROUP BY g{{ snapshot.roles.groups | each(', {}', '') }}

-- name: labels
SELECT label FROM {{ clusters }} ORDER BY c
