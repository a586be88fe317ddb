{% from 'inputs/macros.sql' import number %}

-- name: runs
SELECT {{ columns | map('name') | each }} FROM {{ model }}

-- name: checksums
{% set probe = [(sql.as_double(0.5), 'number'), (sql.as_text("'a'"), 'text')] %}
-- Each table's rows, a sum of their hashes, and a hash of constants that tells hash functions apart.
-- Values are widened first, since a table may keep them in a wider type than they came in.
{% for select, columns in tables %}
{% set values = [] %}
{% for column in columns %}
{% set value = column.name | name %}
{% set _ = values.append(
    (number(column, ''), 'number') if column.kind in ('integer', 'number', 'boolean')
    else (sql.as_double(sql.microseconds(value, column)), 'number') if column.kind == 'time'
    else (sql.as_text(sql.uncollated(value, column)), 'text') if column.kind == 'text' or column.type.lower() == 'uuid'
    else (sql.as_double('CAST(%s IS NULL AS INTEGER)' % value), 'number')) %}
{% endfor %}
SELECT {{ loop.index }}, count(*), sum({{ sql.row_hash(values) }} & 2147483647), {{ sql.row_hash(probe) }} & 2147483647
FROM (
{{ select }}
) AS summed
{{ 'UNION ALL' if not loop.last }}
{% endfor %}

-- name: clusters
SELECT DISTINCT {{ label | name }} FROM ({{ labels }}) AS labels WHERE {{ label | name }} >= 0

-- name: beside_labels
SELECT p.*, l.{{ ids[0][1].column.name | name }} IS NOT NULL AS is_known{% for column, name in names.items() %}, l.{{ name | name }} AS saved_{{ column }}{% endfor %}

FROM {{ snapshot.table }} AS p
LEFT JOIN {{ labels }} AS l
  ON {% for ours, theirs in ids %}{{ ' AND ' if not loop.first }}{{ sql.comparable('p.' ~ ours, ours.column, theirs.column) }} = {{ sql.comparable('l.' ~ theirs.column.name | name, theirs.column, ours.column) }}{% endfor %}

-- name: relabelled
SELECT {{ snapshot.carried | each }}, CAST(nullif(saved_cluster, -1) AS BIGINT) AS part{{ own | each(', saved_{} AS {}', '') }}
FROM ({{ snapshot.usable_rows }}) AS usable

-- name: overlap
-- How many rows have each pair of a new and an earlier label.
SELECT p.cluster, l.{{ label | name }}, count(*)
FROM {{ labelled }} AS p
JOIN (
{{ labels }}
) AS l ON {% for ours, theirs in ids %}{{ ' AND ' if not loop.first }}{{ sql.comparable('p.' ~ ours, ours.column, theirs) }} = {{ sql.comparable('l.' ~ theirs.name | name, theirs, ours.column) }}{% endfor %}

WHERE p.cluster IS NOT NULL AND l.{{ label | name }} IS NOT NULL
GROUP BY 1, 2

-- name: model
-- The model's rows. The checks that end its definition are known only once the drafts are written.
SELECT {{ columns[:-1] | map('name') | each }}, definition || {{ sql.text(ending) }} AS definition
FROM {{ runs }}

-- name: count_known
SELECT count(*) FROM {{ rows }} WHERE is_known

-- name: added
SELECT * FROM {{ rows }} WHERE {{ snapshot.usable }} AND saved_cluster IS NULL
