{% from 'inputs/macros.sql' import is_noise, text_label, total_weight %}

-- name: labelled
{% set labels = snapshot.roles.attributes | map(attribute='work') | list %}
SELECT {{ snapshot.carried | reject('in', labels) | each }}
{% for field in snapshot.roles.attributes %}
     , {{ text_label(field.work, field.column) }} AS {{ field }}
{% endfor %}
FROM {{ snapshot.table }}

-- name: usable
(coalesce(w, 0) > 0 AND ({{ snapshot.roles.attributes | each('{} IS NOT NULL', ' OR ') }}))

-- name: patterns
-- The different rows of labels.
SELECT g, {{ snapshot.roles.attributes | each }}, min(rid) AS first_rid, count(*) AS copies, {{ total_weight(snapshot) }} AS weight
FROM ({{ snapshot.usable_rows }}) AS usable
GROUP BY g, {{ snapshot.roles.attributes | each }}

-- name: count_rows
SELECT coalesce(sum(copies), 0) FROM {{ patterns }}

-- name: members
SELECT p.*, s.site
FROM ({{ patterns.snapshot.usable_rows }}) AS p
JOIN {{ patterns.table }} AS s
  ON s.g = p.g{% for field in patterns.snapshot.roles.attributes %} AND {{ sql.same('s.' ~ field, 'p.' ~ field) }}{% endfor %}

-- name: votes
{% for field in snapshot.roles.attributes %}
SELECT g, {{ loop.index0 }} AS run, {{ field }} AS label, site FROM {{ patterns }} WHERE NOT {{ is_noise(field.work, noise_label) }}{{ ' UNION ALL' if not loop.last }}
{% endfor %}

-- name: count_pairs
SELECT sum(n * n / 2) FROM (SELECT {{ sql.as_double('count(*)') }} AS n FROM {{ votes }} GROUP BY g, run, label) AS sizes

-- name: count_gaps
SELECT count(*) FROM {{ patterns.table }} WHERE {{ patterns.snapshot.roles.attributes | each('{} IS NULL', ' OR ') }}

-- name: pairs
-- In how many clusterings two patterns share a cluster, and that as a share of those that have both.
WITH counted AS (
    SELECT a.site AS one, b.site AS other, count(*) AS together
    FROM {{ patterns.votes }} AS a
    JOIN {{ patterns.votes }} AS b ON b.g = a.g AND b.run = a.run AND b.label = a.label AND a.site <= b.site
    GROUP BY a.site, b.site
{% if not has_gaps %}
    HAVING count(*) / {{ patterns.runs | double }} >= {{ threshold | double }}
{% endif %}
)
{% if has_gaps %}
SELECT *
FROM (
    SELECT one, other, together,
           together / {{ sql.as_double(patterns.snapshot.roles.attributes | each('CASE WHEN a.{} IS NULL OR b.{} IS NULL THEN 0 ELSE 1 END', ' + ')) }} AS share
    FROM counted
    JOIN {{ patterns.table }} AS a ON a.site = counted.one
    JOIN {{ patterns.table }} AS b ON b.site = counted.other
) AS shared
WHERE share >= {{ threshold | double }}
{% else %}
SELECT one, other, together, together / {{ patterns.runs | double }} AS share FROM counted
{% endif %}

-- name: count_row_pairs
SELECT coalesce(sum({{ sql.as_double('a.copies') }} * CASE WHEN one = other THEN (a.copies - 1) / {{ 2 | double }} ELSE b.copies END), 0)
FROM {{ pairs }} AS pairs
JOIN {{ patterns }} AS a ON a.site = pairs.one
JOIN {{ patterns }} AS b ON b.site = pairs.other

-- name: row_pairs
{% set ids = snapshot.roles.ids %}
-- The pairs of rows behind the pairs of patterns.
SELECT {% for end in 'ab' %}{% for id in ids %}{{ end }}.{{ id }} AS {{ names[end][loop.index0] | name }}, {% endfor %}{% endfor %}together, share
FROM (
    SELECT one, other, together, share FROM {{ pairs }}
    UNION ALL
    SELECT other, one, together, share FROM {{ pairs }} WHERE one <> other
) AS both_ways
JOIN {{ members }} AS a ON a.site = both_ways.one
JOIN {{ members }} AS b ON b.site = both_ways.other AND a.rid < b.rid

-- name: row_patterns
SELECT p.*, m.site AS pattern
FROM {{ snapshot.table }} AS p
LEFT JOIN {{ members }} AS m ON m.rid = p.rid
