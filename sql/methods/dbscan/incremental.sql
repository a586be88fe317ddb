{% from 'neighbours/eps_join.sql' import reaching %}

{# That a row of the snapshot and a saved point are the same one. #}
{% macro same_id(snapshot, new, old) -%}
{% for id in snapshot.roles.ids %}{{ ' AND ' if not loop.first }}{{ new }}.{{ id }} = {{ old }}.id{{ loop.index0 }}{% endfor %}
{%- endmacro %}

{% macro saved_ids(snapshot, row) %}{{ range(snapshot.roles.ids | length) | each(row ~ '.id{}') }}{% endmacro %}

-- name: count_members
SELECT count(*) FROM {{ old }} WHERE cluster IN (SELECT cluster FROM {{ clusters }})

-- name: changed
{% set fields = snapshot.roles.groups + snapshot.roles.read %}
{% macro side(table, id) -%}
{% if differing %}(SELECT * FROM {{ table }} WHERE {{ id }} >> {{ shift }} IN (SELECT bucket FROM {{ differing }})){% else %}{{ table }}{% endif %}
{%- endmacro %}
-- The rows that were added, deleted or changed, as they were and as they are.
SELECT p.rid, o.cluster{% for id in snapshot.roles.ids %}, coalesce(p.{{ id }}, o.id{{ loop.index0 }}) AS id{{ loop.index0 }}{% endfor %},
       {{ fields | each('p.{} AS new_{}, o.{} AS old_{}') }}
FROM {{ side(snapshot.table, 'rid') }} AS p
FULL JOIN {{ side(old, 'id0') }} AS o ON {{ same_id(snapshot, 'p', 'o') }}
WHERE p.rid IS NULL OR o.id0 IS NULL OR {{ fields | each('p.{} IS DISTINCT FROM o.{}', ' OR ') }}

-- name: differing
{% macro totals(table, id, sign) -%}
SELECT {{ id }} >> {{ shift }} AS bucket, {{ sign }} * count(*) AS n,
           {{ sign }} * sum({{ sql.fingerprint([id] + snapshot.roles.groups + snapshot.roles.read) }}) AS total
    FROM {{ table }}
    GROUP BY 1
{%- endmacro %}
-- The ranges of ids in which something has changed.
SELECT bucket
FROM (
    {{ totals(snapshot.table, 'rid', 1) }}
    UNION ALL
    {{ totals(old, 'id0', -1) }}
) AS sides
GROUP BY bucket
HAVING sum(n) <> 0 OR sum(total) <> 0

-- name: spread
-- These blocks, and those that touch them.
SELECT DISTINCT reached AS block FROM {{ reaching(blocks, near.blocks.steps) }} AS steps

-- name: versions
SELECT FALSE AS is_old, {{ (roles.groups + roles.read) | each('new_{} AS {}') }} FROM {{ changed }}
UNION ALL
SELECT TRUE, {{ (roles.groups + roles.read) | each('old_{}') }} FROM {{ changed }}

-- name: placed
SELECT * FROM {{ rows }} WHERE g IS NOT NULL AND {{ snapshot.located | each('{} IS NOT NULL', ' AND ') }}

-- name: blocks
SELECT DISTINCT {{ near.blocks.key() }} AS block FROM {{ rows }} AS located WHERE {{ usable }}

-- name: affected
-- The earlier clusters that have a row in these blocks, or had one that changed.
{% if blocks.rows %}
SELECT o.cluster
FROM {{ old }} AS o
JOIN (
{% include 'methods/dbscan/incremental/around' %}

) AS p ON {{ same_id(snapshot, 'p', 'o') }}
WHERE o.cluster >= 0
UNION
{% endif %}
SELECT DISTINCT cluster FROM {{ changed }} WHERE cluster >= 0

-- name: dirty
SELECT *
FROM {{ snapshot.table }}
WHERE rid IN (
    SELECT rid FROM (
{% include 'methods/dbscan/incremental/around' %}

    ) AS near
{% if affected.rows %}
    UNION ALL
    SELECT p.rid
    FROM {{ snapshot.table }} AS p
    JOIN (SELECT * FROM {{ old }} WHERE cluster IN (SELECT cluster FROM {{ affected }})) AS o ON {{ same_id(snapshot, 'p', 'o') }}
{% endif %}
    UNION ALL
    SELECT rid FROM {{ changed }} WHERE rid IS NOT NULL
)

-- name: around
SELECT * FROM ({{ snapshot.usable_rows }}) AS usable WHERE {{ near.blocks.key() }} IN (SELECT block FROM {{ blocks }})

-- name: relabelled
-- The dirty rows. Parts that hang on the same cluster are one.
SELECT {{ snapshot.carried | each('p.{}') }}, coalesce(w.whole, p.part) AS part, p.role
FROM {{ local }} AS p
LEFT JOIN {{ wholes }} AS w ON w.part = p.part
WHERE p.rid IN (SELECT rid FROM {{ dirty }})

-- name: rest
-- The rows that are not dirty, of the clusters that stay whole.
SELECT {{ snapshot.carried | each('p.{}') }}, c.whole AS part,
       CASE WHEN {{ 'p' if is_saved_whole else 'o' }}.reach IS NULL THEN 'border' ELSE 'core' END AS role,
       c.cluster AS earlier, is_first
{% if is_saved_whole %}
FROM (SELECT *, id0 AS rid, 0 AS g{{ ', 1 AS w' if not snapshot.roles.weight }} FROM {{ old }}) AS p
JOIN {{ carried }} AS c ON c.cluster = p.cluster
{% else %}
FROM {{ old }} AS o
JOIN {{ carried }} AS c ON c.cluster = o.cluster
JOIN {{ snapshot.table }} AS p ON {{ same_id(snapshot, 'p', 'o') }}
{% endif %}
WHERE {{ sql.absent('p.rid', dirty, 'rid') }}

-- name: with_rest
SELECT * FROM {{ relabelled }}
UNION ALL
SELECT {{ snapshot.carried | each }}, part, role FROM {{ rows }}

-- name: anchors
-- Which parts of the local run share a core point with which clusters that stay whole.
SELECT DISTINCT CAST(p.part AS BIGINT), CAST(o.cluster AS BIGINT)
FROM {{ local }} AS p
JOIN {{ old }} AS o ON {{ same_id(snapshot, 'p', 'o') }}
WHERE p.role = 'core' AND o.reach IS NOT NULL AND o.cluster NOT IN (SELECT cluster FROM {{ affected }})

-- name: replaced
SELECT cluster FROM {{ affected }} UNION ALL SELECT cluster FROM {{ carried }}

-- name: overlap
-- The rows that both runs have, by new and earlier label.
SELECT coalesce(n.cluster, -1), earlier, count(*)
FROM (
    SELECT p.part, o.cluster AS earlier
    FROM {{ relabelled }} AS p
    JOIN {{ old }} AS o ON {{ same_id(snapshot, 'p', 'o') }}
    WHERE o.cluster IS NOT NULL
    UNION ALL
    SELECT part, earlier FROM {{ rest }}
) AS kept
LEFT JOIN {{ numbering }} AS n ON n.part = kept.part
GROUP BY 1, 2

-- name: in_order
-- All clusters by their first rows: those that stay, and those that were found anew.
SELECT earlier, ours
FROM (
    SELECT p.rid, CAST(o.cluster AS BIGINT) AS earlier, -1 AS ours
    FROM {{ snapshot.table }} AS p
    JOIN (SELECT * FROM {{ old }} WHERE is_first AND cluster NOT IN (SELECT cluster FROM {{ replaced }})) AS o ON {{ same_id(snapshot, 'p', 'o') }}
    UNION ALL
    SELECT first_rid, -1, cluster FROM {{ numbering }}
) AS firsts
ORDER BY rid

-- name: added
-- The rows that were found anew, and the saved ones whose cluster only gets another number.
SELECT {% for own in columns %}{{ ', ' if not loop.first }}{{ 'CAST(m.cluster AS INTEGER)' if own.name == column else 't.' ~ own.name | name }} AS {{ own.name | name }}{% endfor %}

FROM {{ table }} AS t
JOIN {{ moves }} AS m ON m.earlier = t.{{ column | name }}{{ ' AND FALSE' if not moves.rows }}
UNION ALL
SELECT * FROM (
{{ rows }}
) AS fresh

-- name: restated
-- The rows that are not dirty, yet whose cluster gets another number or another first row.
WITH renumbered AS (
    SELECT c.cluster FROM {{ carried }} AS c JOIN {{ numbering }} AS n ON n.part = c.whole WHERE n.cluster <> c.cluster
)
SELECT * FROM {{ rest }} WHERE earlier IN (SELECT cluster FROM renumbered)
UNION ALL
SELECT * FROM (
    SELECT * FROM {{ rest }} WHERE is_first AND rid NOT IN (SELECT first_rid FROM {{ numbering }})
    UNION ALL
    SELECT * FROM {{ rest }} WHERE NOT is_first AND rid IN (SELECT first_rid FROM {{ numbering }})
) AS firsts
WHERE earlier NOT IN (SELECT cluster FROM renumbered)

-- name: gone
-- The saved rows that go: for good, or to come back with another label.
{% for rows in (dirty, restated) %}
SELECT {% for id in snapshot.roles.ids %}{{ ', ' if not loop.first }}{{ id }} AS id{{ loop.index0 }}{% endfor %} FROM {{ rows }}
UNION ALL
{% endfor %}
SELECT {{ saved_ids(snapshot, 'c') }} FROM {{ changed }} AS c WHERE c.rid IS NULL
{% if moves.rows %}
UNION ALL
SELECT {{ saved_ids(snapshot, 'o') }} FROM {{ old }} AS o JOIN {{ moves }} AS m ON m.earlier = o.cluster
{% endif %}

-- name: named
SELECT {% for name in names %}{{ ', ' if not loop.first }}id{{ loop.index0 }} AS {{ name | name }}{% endfor %} FROM {{ rows }}

-- name: gone_clusters
SELECT cluster AS {{ column | name }} FROM {{ replaced }} UNION ALL SELECT earlier FROM {{ moves }}

-- name: core_gain
-- How many more core points there are. Only dirty and deleted rows can differ.
SELECT (SELECT count(*) FROM {{ relabelled }} WHERE role = 'core') - count(o.reach)
FROM {{ old }} AS o
JOIN (
    SELECT {% for id in snapshot.roles.ids %}{{ ', ' if not loop.first }}{{ id }} AS id{{ loop.index0 }}{% endfor %} FROM {{ dirty }}
    UNION ALL
    SELECT {{ range(snapshot.roles.ids | length) | each('id{}') }} FROM {{ changed }} WHERE rid IS NULL
) AS p ON {{ range(snapshot.roles.ids | length) | each('p.id{} = o.id{}', ' AND ') }}

-- name: untouched
SELECT o.cluster, count(*)
FROM {{ old }} AS o
JOIN {{ snapshot.table }} AS p ON {{ same_id(snapshot, 'p', 'o') }}
WHERE o.cluster IS NOT NULL AND o.cluster NOT IN (SELECT cluster FROM {{ replaced }}) AND {{ sql.absent('p.rid', dirty, 'rid') }}
GROUP BY o.cluster
