-- A method's parts become clusters, numbered from 0 in the order of their first rows.

-- name: census
-- The rows of each part, where a method has no cheaper way to count them.
SELECT part, rid AS first_rid, 1 AS n
FROM {{ sql.subquery(rows) }} AS assigned
WHERE part IS NOT NULL

-- name: sizes
-- Each cluster's size and first row, by which it is numbered.
SELECT part, min(first_rid) AS first_rid, CAST(sum(n) AS BIGINT) AS size
FROM {{ sql.subquery(census) }} AS census
GROUP BY part

-- name: count_clustered
-- How many rows are in a cluster, and in the largest.
SELECT coalesce(sum(size), 0), coalesce(max(size), 0) FROM {{ numbering }}

-- name: numbers
-- Each part's cluster.
SELECT part, cluster FROM {{ numbering }}

-- name: renumbered
-- The numbers that stable_with gives.
SELECT n.part, n.first_rid, n.size, m.kept AS cluster
FROM {{ numbering }} AS n
JOIN {{ numbers }} AS m ON m.cluster = n.cluster

-- name: all_numbers
-- Clusters that label no row are numbered after those that do.
SELECT p.part,
       coalesce(n.cluster,
                row_number() OVER (ORDER BY n.cluster NULLS FIRST, p.part) + {{ first - 1 }}
       ) AS cluster
FROM {{ parts }} AS p
LEFT JOIN {{ numbering }} AS n ON n.part = p.part

-- name: labelled
-- Every row of the snapshot with its cluster: -1 for noise, NULL if it was skipped.
SELECT {{ snapshot.carried | each('a.{}') }},
       CAST(coalesce(n.cluster, -1) AS INTEGER) AS cluster
       {{- assignment.own_columns | each(', a.{}', '') }}
FROM {{ sql.subquery(assignment.rows) }} AS a
LEFT JOIN {{ numbering }} AS n ON n.part = a.part
{% if snapshot.skipped %}
UNION ALL
SELECT {{ snapshot.carried | each }}, NULL{{ assignment.own_columns.values() | each(', {}', '') }}
FROM {{ snapshot.table }}
WHERE NOT {{ snapshot.usable }}
{% endif %}

-- name: predicted
-- Each new row with its cluster: -1 for noise, NULL if it was skipped.
SELECT p.*,
       CAST(CASE WHEN p.is_usable THEN coalesce({{ 'n.cluster' if numbers else 'f.part' }}, -1) END
            AS INTEGER) AS cluster{{ own | each(', f.{}', '') }}
FROM (SELECT *, {{ snapshot.usable }} AS is_usable FROM {{ snapshot.table }}) AS p
LEFT JOIN {{ found }} AS f ON f.rid = p.rid
{% if numbers %}
LEFT JOIN {{ numbers }} AS n ON n.part = f.part
{% endif %}
