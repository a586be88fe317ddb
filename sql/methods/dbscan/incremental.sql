-- Incremental DBSCAN. `old` has the saved points, and `ids` each of their ids' names in a snapshot.
{% from 'neighbours/eps_join.sql' import reaching %}

{# That a row `p` of the snapshot and a saved point `o` are the same one. #}
{% macro same_id(ids) -%}
{% for saved, own in ids.items() %}{{ ' AND ' if not loop.first }}p.{{ own }} = o.{{ saved }}
{%- endfor %}
{%- endmacro %}

{% macro as_saved(ids) -%}
{% for saved, own in ids.items() %}{{ ', ' if not loop.first }}{{ own }} AS {{ saved }}{% endfor %}
{%- endmacro %}

{% macro in_blocks(snapshot, near, blocks) -%}
SELECT * FROM ({{ snapshot.usable_rows }}) AS usable
    WHERE {{ near.blocks.key() }} IN (SELECT block FROM {{ blocks }})
{%- endmacro %}

-- name: differing
{% macro totals(table, id, sign) -%}
SELECT {{ id }} >> {{ shift }} AS bucket, {{ sign }} * count(*) AS n,
           {{ sign }} * sum({{ sql.fingerprint([id] + fields) }}) AS total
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

-- name: changed
{% macro side(table, id) -%}
{% if differing %}
(SELECT * FROM {{ table }} WHERE {{ id }} >> {{ shift }} IN (SELECT bucket FROM {{ differing }}))
{%- else %}{{ table }}{% endif %}
{%- endmacro %}
-- The rows that were added, deleted or changed, as they were and as they are.
SELECT p.rid, o.cluster,
{% for saved, own in ids.items() %}
       coalesce(p.{{ own }}, o.{{ saved }}) AS {{ saved }},
{% endfor %}
       {{ fields | each('p.{} AS new_{}, o.{} AS old_{}') }}
FROM {{ side(snapshot.table, 'rid') }} AS p
FULL JOIN {{ side(old, 'id0') }} AS o ON {{ same_id(ids) }}
WHERE p.rid IS NULL OR o.id0 IS NULL OR {{ fields | each('p.{} IS DISTINCT FROM o.{}', ' OR ') }}

-- name: versions
-- Each changed row twice: as it is, and as it was.
SELECT FALSE AS is_old, {{ (roles.groups + roles.read) | each('new_{} AS {}') }} FROM {{ changed }}
UNION ALL
SELECT TRUE, {{ (roles.groups + roles.read) | each('old_{}') }} FROM {{ changed }}

-- name: placed
-- Those versions that have a place.
SELECT * FROM {{ rows }}
WHERE g IS NOT NULL AND {{ snapshot.located | each('{} IS NOT NULL', ' AND ') }}

-- name: blocks
-- The blocks that these rows lie in.
SELECT DISTINCT {{ near.blocks.key() }} AS block FROM {{ rows }} AS located WHERE {{ usable }}

-- name: spread
-- These blocks, and those that touch them.
SELECT DISTINCT reached AS block FROM {{ reaching(blocks, near.blocks.steps) }} AS steps

-- name: affected
-- The earlier clusters that have a row in these blocks, or had one that changed.
{% if blocks.rows %}
SELECT o.cluster
FROM {{ old }} AS o
JOIN (
    {{ in_blocks(snapshot, near, blocks) }}
) AS p ON {{ same_id(ids) }}
WHERE o.cluster >= 0
UNION
{% endif %}
SELECT DISTINCT cluster FROM {{ changed }} WHERE cluster >= 0

-- name: count_members
-- How many saved rows these clusters have.
SELECT count(*) FROM {{ old }} WHERE cluster IN (SELECT cluster FROM {{ clusters }})

-- name: dirty
-- The rows to cluster again: near a change, or in an affected cluster.
SELECT *
FROM {{ snapshot.table }}
WHERE rid IN (
    SELECT rid FROM (
    {{ in_blocks(snapshot, near, blocks) }}
    ) AS near
{% if affected.rows %}
    UNION ALL
    SELECT p.rid
    FROM {{ snapshot.table }} AS p
    JOIN (SELECT * FROM {{ old }} WHERE cluster IN (SELECT cluster FROM {{ affected }})) AS o
      ON {{ same_id(ids) }}
{% endif %}
    UNION ALL
    SELECT rid FROM {{ changed }} WHERE rid IS NOT NULL
)

-- name: around
-- The rows in these blocks. DBSCAN runs on them, which gives `local`.
{{ in_blocks(snapshot, near, blocks) }}

-- name: anchors
-- Which parts of the local run share a core point with which clusters that stay whole.
SELECT DISTINCT CAST(p.part AS BIGINT), CAST(o.cluster AS BIGINT)
FROM {{ local }} AS p
JOIN {{ old }} AS o ON {{ same_id(ids) }}
WHERE p.role = 'core' AND o.reach IS NOT NULL
  AND o.cluster NOT IN (SELECT cluster FROM {{ affected }})

-- name: replaced
-- The earlier clusters that those replace.
SELECT cluster FROM {{ affected }} UNION ALL SELECT cluster FROM {{ carried }}

-- name: relabelled
-- The dirty rows. Parts that hang on the same cluster are one.
SELECT {{ snapshot.carried | each('p.{}') }}, coalesce(w.whole, p.part) AS part, p.role
FROM {{ local }} AS p
LEFT JOIN {{ wholes }} AS w ON w.part = p.part
WHERE p.rid IN (SELECT rid FROM {{ dirty }})

-- name: rest
-- The rows that are not dirty, of the clusters that stay whole.
SELECT {{ snapshot.carried | each('p.{}') }}, c.whole AS part,
       CASE WHEN {{ 'p' if is_saved_whole else 'o' }}.reach IS NULL
            THEN 'border' ELSE 'core' END AS role,
       c.cluster AS earlier, is_first
{% if is_saved_whole %}
FROM (
    SELECT *, id0 AS rid, 0 AS g{{ ', 1 AS w' if not snapshot.roles.weight }} FROM {{ old }}
) AS p
JOIN {{ carried }} AS c ON c.cluster = p.cluster
{% else %}
FROM {{ old }} AS o
JOIN {{ carried }} AS c ON c.cluster = o.cluster
JOIN {{ snapshot.table }} AS p ON {{ same_id(ids) }}
{% endif %}
WHERE {{ sql.absent('p.rid', dirty, 'rid') }}

-- name: with_rest
-- All rows of the clusters that are found anew.
SELECT * FROM {{ relabelled }}
UNION ALL
SELECT {{ snapshot.carried | each }}, part, role FROM {{ rows }}

-- name: overlap
-- The rows that both runs have, by new and earlier label.
SELECT coalesce(n.cluster, -1), earlier, count(*)
FROM (
    SELECT p.part, o.cluster AS earlier
    FROM {{ relabelled }} AS p
    JOIN {{ old }} AS o ON {{ same_id(ids) }}
    WHERE o.cluster IS NOT NULL
    UNION ALL
    SELECT part, earlier FROM {{ rest }}
) AS kept
LEFT JOIN {{ numbering }} AS n ON n.part = kept.part
GROUP BY 1, 2

-- name: untouched
-- How many rows of each other cluster stay as they were.
SELECT o.cluster, count(*)
FROM {{ old }} AS o
JOIN {{ snapshot.table }} AS p ON {{ same_id(ids) }}
WHERE o.cluster IS NOT NULL AND o.cluster NOT IN (SELECT cluster FROM {{ replaced }})
  AND {{ sql.absent('p.rid', dirty, 'rid') }}
GROUP BY o.cluster

-- name: in_order
-- All clusters by their first rows: those that stay, and those that were found anew.
SELECT earlier, ours
FROM (
    SELECT p.rid, CAST(o.cluster AS BIGINT) AS earlier, -1 AS ours
    FROM {{ snapshot.table }} AS p
    JOIN (
        SELECT * FROM {{ old }}
        WHERE is_first AND cluster NOT IN (SELECT cluster FROM {{ replaced }})
    ) AS o ON {{ same_id(ids) }}
    UNION ALL
    SELECT first_rid, -1, cluster FROM {{ numbering }}
) AS firsts
ORDER BY rid

-- name: core_gain
-- How many more core points there are. Only dirty and deleted rows can differ.
SELECT (SELECT count(*) FROM {{ relabelled }} WHERE role = 'core') - count(o.reach)
FROM {{ old }} AS o
JOIN (
    SELECT {{ as_saved(ids) }} FROM {{ dirty }}
    UNION ALL
    SELECT {{ ids | each }} FROM {{ changed }} WHERE rid IS NULL
) AS p ON {{ ids | each('p.{} = o.{}', ' AND ') }}

-- name: restated
-- The rows that are not dirty, yet whose cluster gets another number or another first row.
WITH renumbered AS (
    SELECT c.cluster FROM {{ carried }} AS c JOIN {{ numbering }} AS n ON n.part = c.whole
    WHERE n.cluster <> c.cluster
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
SELECT {{ as_saved(ids) }} FROM {{ rows }}
UNION ALL
{% endfor %}
SELECT {{ ids | each('c.{}') }} FROM {{ changed }} AS c WHERE c.rid IS NULL
{% if moves.rows %}
UNION ALL
SELECT {{ ids | each('o.{}') }} FROM {{ old }} AS o JOIN {{ moves }} AS m ON m.earlier = o.cluster
{% endif %}

-- name: named
-- Their ids under the user's names.
SELECT {{ columns | aliased }} FROM {{ rows }}

-- name: gone_clusters
-- The rows of the cluster table that go.
SELECT cluster AS {{ column | name }} FROM {{ replaced }} UNION ALL SELECT earlier FROM {{ moves }}

-- name: added
-- The rows that were found anew, and the saved ones whose cluster only gets another number.
SELECT {{ columns | aliased }}
FROM {{ table }} AS t
JOIN {{ moves }} AS m ON m.earlier = t.{{ column | name }}{{ ' AND FALSE' if not moves.rows }}
UNION ALL
SELECT * FROM {{ sql.subquery(rows) }} AS fresh
