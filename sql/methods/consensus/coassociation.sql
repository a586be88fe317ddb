-- The co-association of patterns: rows that have the same labels in every clustering.
{% from 'inputs/macros.sql' import is_noise, text_label, total_weight %}

-- name: labelled
-- The rows, with their labels as text.
SELECT {{ carried | each }}
{% for field in labels %}
     , {{ text_label(field.work, field.column) }} AS {{ field }}
{% endfor %}
FROM {{ snapshot.table }}

-- name: usable
{# The condition that a row has weight and some label. #}
(coalesce(w, 0) > 0 AND ({{ labels | each('{} IS NOT NULL', ' OR ') }}))

-- name: patterns
-- The different rows of labels.
SELECT g, {{ labels | each }}, min(rid) AS first_rid, count(*) AS copies,
 {{ total_weight(snapshot) }} AS weight
FROM ({{ snapshot.usable_rows }}) AS usable
GROUP BY g, {{ labels | each }}

-- name: count_rows
-- How many rows the patterns stand for.
SELECT coalesce(sum(copies), 0) FROM {{ patterns }}

-- name: votes
-- Each pattern's cluster in each run, without noise.
{% for field in labels %}
SELECT g, {{ loop.index0 }} AS run, {{ field }} AS label, site
FROM {{ patterns }}
WHERE NOT {{ is_noise(field.work, noise_label) }}{{ ' UNION ALL' if not loop.last }}
{% endfor %}

-- name: members
-- Each row with its pattern as `site`.
SELECT p.*, s.site
FROM ({{ patterns.snapshot.usable_rows }}) AS p
JOIN {{ patterns.table }} AS s ON s.g = p.g
{% for field in patterns.labels %}
 AND {{ sql.same('s.' ~ field, 'p.' ~ field) }}
{% endfor %}

-- name: count_pairs
-- How many rows the self-join of the votes would have.
SELECT sum(n * n / 2)
FROM (
    SELECT {{ sql.as_double('count(*)') }} AS n FROM {{ votes }} GROUP BY g, run, label
) AS sizes

-- name: sampled_pairs
{# A multiplicative hash, so that no period in the labels falls in with the stride. #}
{% set drawn = 'CAST(site AS BIGINT) * 1327217885 %% 2147483647 %% %d = 0' % stride %}
-- Among about one pattern in {{ stride }}: how many pairs ever share a cluster, and the patterns.
WITH sampled AS (
    SELECT * FROM {{ patterns.votes }} WHERE {{ drawn }}
)
SELECT count(*), (SELECT count(*) FROM {{ patterns.table }} WHERE {{ drawn }})
FROM (
    SELECT DISTINCT a.site AS one, b.site AS other
    FROM sampled AS a
    JOIN sampled AS b ON b.g = a.g AND b.run = a.run AND b.label = a.label AND a.site < b.site
) AS pairs

-- name: count_gaps
-- How many patterns lack a label in some run.
SELECT count(*) FROM {{ patterns.table }}
WHERE {{ patterns.labels | each('{} IS NULL', ' OR ') }}

-- name: pairs
-- In how many clusterings two patterns share a cluster, and their share of those with both.
WITH counted AS (
    SELECT a.site AS one, b.site AS other, count(*) AS together
    FROM {{ patterns.votes }} AS a
    JOIN {{ patterns.votes }} AS b
      ON b.g = a.g AND b.run = a.run AND b.label = a.label AND a.site <= b.site
    GROUP BY a.site, b.site
{% if not has_gaps %}
    HAVING count(*) / {{ patterns.runs | double }} >= {{ threshold | double }}
{% endif %}
)
{% if has_gaps %}
SELECT *
FROM (
    SELECT one, other, together,
           together / CAST(
{% for field in patterns.labels %}
               {{ '+ ' if not loop.first }}CASE WHEN a.{{ field }} IS NULL OR b.{{ field }} IS NULL
                      THEN 0 ELSE 1 END
{% endfor %}
           AS {{ sql.double_type() }}) AS share
    FROM counted
    JOIN {{ patterns.table }} AS a ON a.site = counted.one
    JOIN {{ patterns.table }} AS b ON b.site = counted.other
) AS shared
WHERE share >= {{ threshold | double }}
{% else %}
SELECT one, other, together, together / {{ patterns.runs | double }} AS share FROM counted
{% endif %}

-- name: count_row_pairs
-- How many pairs of rows those stand for.
SELECT coalesce(sum({{ sql.as_double('a.copies') }}
    * CASE WHEN one = other THEN (a.copies - 1) / {{ 2 | double }} ELSE b.copies END), 0)
FROM {{ pairs }} AS pairs
JOIN {{ patterns }} AS a ON a.site = pairs.one
JOIN {{ patterns }} AS b ON b.site = pairs.other

-- name: row_pairs
-- The pairs of rows behind the pairs of patterns.
SELECT
{% for end in 'ab' %}
{% for id in snapshot.roles.ids %}
       {{ end }}.{{ id }} AS {{ names[end][loop.index0] | name }},
{% endfor %}
{% endfor %}
       together, share
FROM (
    SELECT one, other, together, share FROM {{ pairs }}
    UNION ALL
    SELECT other, one, together, share FROM {{ pairs }} WHERE one <> other
) AS both_ways
JOIN {{ members }} AS a ON a.site = both_ways.one
JOIN {{ members }} AS b ON b.site = both_ways.other AND a.rid < b.rid

-- name: row_patterns
-- Each source row with its pattern, or NULL if it was skipped.
SELECT p.*, m.site AS pattern
FROM {{ snapshot.table }} AS p
LEFT JOIN {{ members }} AS m ON m.rid = p.rid
