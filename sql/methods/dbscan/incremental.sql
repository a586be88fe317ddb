-- Incremental DBSCAN. `old` has the saved points, and `ids` each of their ids' names in a snapshot.
{% from 'methods/dbscan/incremental_macros.sql'
   import as_saved, blocks_of, in_blocks, in_box, same_id, spread %}

-- name: differing
{% macro totals(table, id, sign) -%}
SELECT {{ id }} >> {{ shift }} AS bucket, {{ sign }} * count(*) AS n,
           bit_xor({{ sql.fingerprint([id] + fields) }}) AS total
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
HAVING sum(n) <> 0 OR bit_xor(total) <> 0

-- name: differing_ends
-- The first and the last of them. Stated as ids, they let a scan skip most of a table.
SELECT coalesce(min(bucket), 0), coalesce(max(bucket), 0) FROM {{ differing }}

-- name: changed
{% macro side(table, id) -%}
{% if differing %}
(SELECT * FROM {{ table }}
 WHERE {{ id }} BETWEEN {{ low }} AND {{ high }}
   AND {{ id }} >> {{ shift }} IN (SELECT bucket FROM {{ differing }}))
{%- else %}{{ table }}{% endif %}
{%- endmacro %}
-- The rows that were added, deleted or changed, as they were and as they are.
SELECT p.rid, o.cluster, o.reach, o.id0 IS NOT NULL AS was_saved,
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

-- name: affected
-- The earlier clusters that have a row beside one that went, or had one that changed.
{% if any_went %}
{% set went = '(SELECT * FROM %s WHERE is_old)' % placed %}
SELECT o.cluster
FROM {{ old }} AS o
JOIN (
    SELECT * FROM ({{ snapshot.usable_rows }}) AS usable
    WHERE {{ in_blocks(near, spread(near, blocks_of(near, went)), box) }}
) AS p ON {{ same_id(ids) }}
WHERE o.cluster >= 0
UNION
{% endif %}
SELECT DISTINCT cluster FROM {{ changed }} WHERE cluster >= 0

-- name: count_members
-- How many saved rows these clusters have.
SELECT coalesce(sum({{ names.size | name }}), 0)
FROM {{ old_clusters }}
WHERE {{ names.cluster | name }} IN (SELECT cluster FROM {{ clusters }})

-- name: loose
-- The rows of the affected clusters, where they are now.
SELECT {{ axes | each('p.{}') }}, p.g
FROM ({{ snapshot.usable_rows }}) AS p
JOIN (SELECT * FROM {{ old }} WHERE cluster IN (SELECT cluster FROM {{ affected }})) AS o
  ON {{ same_id(ids) }}

-- name: stirred
-- The blocks within two of a change.
SELECT block FROM {{ spread(near, spread(near, blocks_of(near, placed))) }} AS blocks

-- name: around
{% set dirty %}
(SELECT block FROM {{ stirred }}
{%- if loose %} UNION SELECT block FROM {{ blocks_of(near, loose) }} AS blocks{% endif %})
{%- endset %}
-- The rows within two blocks of a dirty one: its neighbours, and theirs, who decide what is core.
SELECT * FROM ({{ snapshot.usable_rows }}) AS usable
WHERE {{ in_blocks(near, spread(near, spread(near, dirty)), box) }}

-- name: local
-- Those rows as DBSCAN has labelled them, beside what they were before.
SELECT {{ snapshot.carried | each('p.{}') }}, p.part, p.role,
       CASE WHEN c.rid IS NULL THEN o.cluster ELSE c.cluster END AS earlier,
       c.rid IS NULL AND o.reach IS NOT NULL AS was_core, o.is_first,
       c.rid IS NOT NULL AS is_changed, s.rid IS NOT NULL AS is_stirred
FROM {{ sql.subquery(rows) }} AS p
LEFT JOIN (SELECT * FROM {{ old }} WHERE {{ in_box(saved_box) }}) AS o ON {{ same_id(ids) }}
LEFT JOIN {{ changed }} AS c ON c.rid = p.rid
LEFT JOIN (
    SELECT rid FROM {{ around }} WHERE {{ in_blocks(near, stirred, box) }}
) AS s ON s.rid = p.rid

-- name: anchors
-- Which parts of the local run share a core point with which clusters that stay whole.
SELECT DISTINCT CAST(part AS BIGINT), CAST(earlier AS BIGINT)
FROM {{ local }}
WHERE role = 'core' AND was_core AND earlier NOT IN (SELECT cluster FROM {{ affected }})

-- name: replaced
-- The earlier clusters that those replace.
SELECT cluster FROM {{ affected }} UNION ALL SELECT cluster FROM {{ carried }}

-- name: relabelled
-- The dirty rows. Parts that hang on the same cluster are one, and most rows stay in theirs.
SELECT {{ snapshot.carried | each('p.{}') }}, coalesce(w.whole, p.part) AS part, p.role,
       p.earlier, p.was_core, p.is_first, p.is_changed, coalesce(c.whole = w.whole, FALSE) AS stays,
       c.cluster IS NOT NULL AS was_carried
FROM {{ local }} AS p
LEFT JOIN {{ wholes }} AS w ON w.part = p.part
LEFT JOIN {{ carried }} AS c ON c.cluster = p.earlier
LEFT JOIN {{ affected }} AS a ON a.cluster = p.earlier
WHERE p.is_stirred OR a.cluster IS NOT NULL

-- name: tally
-- How many border points leave a carried cluster, and how many more core points there are.
SELECT count(CASE WHEN was_carried AND NOT stays THEN 1 END),
       count(CASE WHEN role = 'core' THEN 1 END) - count(CASE WHEN was_core THEN 1 END)
       - (SELECT count(reach) FROM {{ changed }})
FROM {{ relabelled }}

-- name: rest
{% set saved = 'p' if is_saved_whole else 'o' %}
{% set leaving = '(SELECT rid FROM %s WHERE was_carried AND NOT stays) AS leaving' % relabelled %}
-- The rows that stay in the carried clusters, with the roles that they had.
SELECT {{ snapshot.carried | each('p.{}') }}, c.whole AS part,
       CASE WHEN {{ saved }}.reach IS NULL THEN 'border' ELSE 'core' END AS role,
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
{% if any_leave %}
WHERE NOT EXISTS (SELECT 1 FROM {{ leaving }} WHERE leaving.rid = p.rid)
{% endif %}

-- name: with_rest
-- All rows of the clusters that are found anew.
SELECT {{ snapshot.carried | each }}, part, role, earlier FROM {{ relabelled }} WHERE NOT stays
UNION ALL
SELECT {{ snapshot.carried | each }}, part, role, earlier FROM {{ rest }}

-- name: census
-- Those rows, by their new part and their earlier label.
SELECT part, earlier, min(rid) AS first_rid, count(*) AS n
FROM {{ sql.subquery(rows) }} AS members
GROUP BY part, earlier

-- name: parts
-- The same without the noise.
SELECT part, first_rid, n FROM {{ census }} WHERE part IS NOT NULL

-- name: skipped
-- The changed rows that take no part.
SELECT * FROM {{ snapshot.table }}
WHERE NOT {{ snapshot.usable }} AND rid IN (SELECT rid FROM {{ changed }} WHERE rid IS NOT NULL)

-- name: overlap
-- The rows that both runs have, by new and earlier label.
SELECT coalesce(n.cluster, -1), earlier, CAST(sum(c.n) AS BIGINT)
FROM {{ census }} AS c
LEFT JOIN {{ numbering }} AS n ON n.part = c.part
WHERE earlier IS NOT NULL
GROUP BY 1, 2

-- name: untouched
-- How many rows of each other cluster stay as they were.
SELECT o.cluster, count(*)
FROM {{ old }} AS o
JOIN ({{ snapshot.usable_rows }}) AS p ON {{ same_id(ids) }}
WHERE o.cluster IS NOT NULL AND o.cluster NOT IN (SELECT cluster FROM {{ replaced }})
  AND {{ sql.absent('p.rid', relabelled, 'rid') }}
GROUP BY o.cluster

-- name: in_order
-- All clusters by their first rows: those that stay, and those that were found anew.
SELECT earlier, ours
FROM (
    SELECT {{ 'o.id0' if has_rid else 'p.rid' }} AS rid, CAST(o.cluster AS BIGINT) AS earlier,
           -1 AS ours
    FROM (
        SELECT * FROM {{ old }}
        WHERE is_first AND cluster NOT IN (SELECT cluster FROM {{ replaced }})
    ) AS o
{% if not has_rid %}
    JOIN {{ snapshot.table }} AS p ON {{ same_id(ids) }}
{% endif %}
    UNION ALL
    SELECT first_rid, -1, cluster FROM {{ numbering }}
) AS firsts
ORDER BY rid

-- name: restated
{% set columns = snapshot.carried + ['part', 'role'] %}
-- The rows that are not as they were saved: in their values, number or role, or in being first.
WITH renumbered AS (
    SELECT c.cluster FROM {{ carried }} AS c JOIN {{ numbering }} AS n ON n.part = c.whole
    WHERE n.cluster <> c.cluster
)
SELECT {{ columns | each('p.{}') }}, p.is_changed
FROM {{ relabelled }} AS p
LEFT JOIN {{ numbering }} AS n ON n.part = p.part
WHERE p.is_changed OR p.earlier <> coalesce(n.cluster, -1) OR p.was_core <> (p.role = 'core')
   OR p.is_first <> coalesce(p.rid = n.first_rid, FALSE)
UNION ALL
SELECT {{ columns | each }}, FALSE
FROM (
    SELECT * FROM {{ rest }} WHERE earlier IN (SELECT cluster FROM renumbered)
    UNION ALL
    SELECT * FROM (
        SELECT * FROM {{ rest }}
        WHERE is_first AND rid NOT IN (SELECT first_rid FROM {{ numbering }})
        UNION ALL
        SELECT * FROM {{ rest }}
        WHERE NOT is_first AND rid IN (SELECT first_rid FROM {{ numbering }})
    ) AS firsts
    WHERE earlier NOT IN (SELECT cluster FROM renumbered)
) AS p
WHERE {{ sql.absent('p.rid', relabelled, 'rid') }}

-- name: gone
-- The saved rows that go: for good, or to come back with another label.
SELECT {{ as_saved(ids) }} FROM {{ restated }} WHERE NOT is_changed
UNION ALL
SELECT {{ ids | each('c.{}') }} FROM {{ changed }} AS c WHERE c.was_saved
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
