-- Clusters as people can read them: typical rows, and distinctive words.
{% from 'inputs/macros.sql' import on_grain %}
{% from 'inputs/words.sql' import words_of %}
{% from 'neighbours/sampling.sql' import chance %}

{# A positive number to nine digits, so that the order of a sum does not decide a tie. #}
{% macro roughly(value) -%}
{{ sql.floor('ln(greatest(%s, %s)) * 1e9' % (value, 1e-300 | double)) }}
{%- endmacro %}

-- name: own_distances
-- For a method that has measured each row to its centre.
SELECT rid, cluster, distance AS square FROM {{ labelled }} WHERE cluster >= 0

-- name: drawn
-- Up to {{ count }} rows of each cluster, each with its place in the draw.
SELECT *
FROM (
    SELECT rid, cluster, w,
           row_number() OVER (PARTITION BY cluster ORDER BY {{ chance('rid', 0) }}, rid) AS place
    FROM {{ labelled }}
    WHERE cluster >= 0
) AS shuffled
WHERE place <= {{ count }}

-- name: pairs_within
-- Each of those with the first {{ count }} of its cluster.
SELECT a.rid AS one, b.rid AS other, b.w
FROM {{ drawn }} AS a
JOIN {{ drawn }} AS b ON b.cluster = a.cluster
WHERE b.place <= {{ count }}

-- name: mean_distances
-- How far each lies from the others. One with no known distance comes last.
SELECT d.rid, d.cluster, coalesce(m.mean, {{ 1e300 | double }}) AS square
FROM {{ drawn }} AS d
LEFT JOIN (
    SELECT one, sum(w * distance) / sum(CASE WHEN distance IS NOT NULL THEN w END) AS mean
    FROM {{ sql.subquery(pairs) }} AS pairs
    GROUP BY one
) AS m ON m.one = d.rid

-- name: examples
-- The {{ n }} rows of each cluster with the least score. Copies come after all different rows.
WITH near AS (
    SELECT rid, score
    FROM (
        SELECT rid, score, dense_rank() OVER (PARTITION BY cluster ORDER BY score) AS step
        FROM (SELECT rid, cluster, {{ roughly('square') }} AS score FROM {{ scores }}) AS scored
    ) AS stepped
    WHERE step <= {{ n }}
),
copies AS (
    SELECT l.rid, {{ snapshot.roles.ids | rejectattr('work', 'eq', 'rid') | each('l.{}, ', '') -}}
           l.cluster, near.score,
           row_number() OVER (
               PARTITION BY l.cluster{{ snapshot.roles.values | each(', l.{}', '') or ', l.rid' }}
               ORDER BY near.score, l.rid
           ) AS copy
    FROM {{ labelled }} AS l
    JOIN near ON near.rid = l.rid
)
SELECT *
FROM (
    SELECT *, CAST(row_number() OVER (PARTITION BY cluster ORDER BY copy, score, rid) AS INTEGER)
              AS {{ 'rank' | name }}
    FROM copies
) AS ranked
WHERE {{ 'rank' | name }} <= {{ n }}

-- name: lengths
-- How long each column's texts are in all.
SELECT
{% for column in columns %}
    sum(length({{ sql.as_text('source.' ~ column.name | name) }})){{ ',' if not loop.last }}
{% endfor %}
FROM {{ sql.subquery(rows) }} AS source

-- name: texts
-- The labelled rows' texts. A row of a sample weighs as much as those that it stands for.
SELECT l.rid, l.g, l.cluster, l.w,
{% if measured %}
       l.{{ measured }} AS v0
{% else %}
       {{ sql.as_text(sql.uncollated('s.' ~ column.name | name, column)) }} AS v0
{% endif %}
FROM (
    SELECT rid, g, cluster, {{ on_grain(snapshot) }} * step AS w
           {{- snapshot.roles.ids | rejectattr('work', 'eq', 'rid') | each(', {}', '') }}
           {{- ', ' ~ measured if measured }}
    FROM (
        SELECT p.*, {{ sql.floor('n.size / %s' % (most | double)) ~ ' + 1' if most else 1 }} AS step
        FROM {{ labelled }} AS p
        JOIN (SELECT cluster, count(*) AS size FROM {{ labelled }} GROUP BY cluster) AS n
          ON n.cluster = p.cluster
    ) AS sized
    WHERE {{ chance('rid', 0) }} * step < 1
) AS l
{% if not measured %}
JOIN {{ sql.subquery(snapshot.source.select) }} AS s
{% for id in snapshot.roles.ids %}
 {{ ' ON' if loop.first else 'AND' }} l.{{ id }}
     = {{ sql.uncollated('s.' ~ id.column.name | name, id.column) }}
{% endfor %}
{% endif %}

-- name: words
-- A word's merit is the G statistic of its rows in the cluster against its share in the group.
WITH held AS (
    SELECT g, cluster, word, {{ sql.as_double('sum(w)') }} AS w
    FROM (
        SELECT DISTINCT * FROM {{ words_of(texts, 'rid, g, cluster, w', 'v0', folding) }} AS words
    ) AS different
    GROUP BY g, cluster, word
),
sizes AS (
    SELECT cluster, w, sum(w) OVER (PARTITION BY g) AS whole
    FROM (SELECT g, cluster, sum(w) AS w FROM {{ texts }} GROUP BY g, cluster) AS clusters
),
shares AS (
    SELECT h.cluster, word, h.w / s.w AS inside, s.w / s.whole AS size,
           sum(h.w) OVER (PARTITION BY g, word) / s.whole AS overall
    FROM held AS h
    JOIN sizes AS s ON s.cluster = h.cluster
)
SELECT cluster, CAST(place AS INTEGER) AS place, word, inside, overall
FROM (
    SELECT *, row_number() OVER (
        PARTITION BY cluster
        ORDER BY {{ roughly('inside * ln(inside / overall) - (inside - overall)') }} DESC,
                 {{ sql.sort_key('word', word) }}
    ) AS place
    FROM shares
    WHERE cluster >= 0 AND inside > overall
{% if only_clear %}
      -- At least twice as common as outside the cluster, which few stop words are.
      AND inside * (1 + size) >= {{ 1.999999 | double }} * overall
{% endif %}
) AS ranked
WHERE place <= {{ n }}
