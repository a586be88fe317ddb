-- Saved results: their model, the checks on their tables, and matching with an earlier result.
{% from 'inputs/macros.sql' import number %}

{# That a row `p` of a snapshot and a saved label `l` are of the same id. #}
{% macro same_id(ids) -%}
{% for ours, theirs in ids %}
{{ 'AND ' if not loop.first }}{{ sql.comparable('p.' ~ ours, ours.column, theirs) }}
    = {{ sql.comparable('l.' ~ theirs.name | name, theirs, ours.column) }}
{% endfor %}
{%- endmacro %}

-- name: model
-- The model's rows. The checks that end its definition are known only once the drafts are written.
SELECT {{ columns[:-1] | map('name') | each }}, definition || {{ sql.text(ending) }} AS definition
FROM {{ runs }}

-- name: checksums
-- Each table's rows, a sum of their hashes, and a hash that tells hash functions apart.
-- Values are widened first, since a table may keep them in a wider type than they came in.
{% for select, values in tables %}
SELECT {{ loop.index }}, count(*), sum({{ sql.row_hash(values) }} & 2147483647),
       {{ sql.row_hash([(sql.as_double(0.5), 'number'), (sql.as_text("'a'"), 'text')]) }}
       & 2147483647
FROM {{ sql.subquery(select) }} AS summed
{{ 'UNION ALL' if not loop.last }}
{% endfor %}

-- name: going
-- The rows that a patch takes out of a table.
SELECT *
FROM {{ table }} AS kept
WHERE EXISTS (
    SELECT 1
    FROM {{ sql.subquery(change.gone) }} AS gone
{% for key in columns if key.name in change.keys %}
    {{ 'WHERE' if loop.first else '  AND' }}
        {{ sql.uncollated('kept.' ~ key.name | name, key) }} = gone.{{ key.name | name }}
{% endfor %}
)

-- name: as_number
{# A column that holds numbers, as a run reads it. #}
{{ number(column, '') }}

-- name: runs
-- The runs behind a result.
SELECT {{ columns | map('name') | each }} FROM {{ model }}

-- name: beside_labels
-- A snapshot's rows beside what was saved of them.
SELECT p.*, l.{{ ids[0][1].name | name }} IS NOT NULL AS is_known
{% for column, name in names.items() %}
     , l.{{ name | name }} AS saved_{{ column }}
{% endfor %}
FROM {{ snapshot.table }} AS p
LEFT JOIN {{ labels }} AS l ON {{ same_id(ids) }}

-- name: relabelled
-- Those rows as a method would hand them over.
SELECT {{ snapshot.carried | each }}, CAST(nullif(saved_cluster, -1) AS BIGINT) AS part
       {{- own | each(', saved_{} AS {}', '') }}
FROM ({{ snapshot.usable_rows }}) AS usable

-- name: count_known
-- How many of them the result has seen.
SELECT count(*) FROM {{ rows }} WHERE is_known

-- name: added
-- Those that it has not yet taken in.
SELECT * FROM {{ rows }} WHERE {{ snapshot.usable }} AND saved_cluster IS NULL

-- name: clusters
-- The numbers that an earlier result has.
SELECT DISTINCT {{ label | name }} FROM ({{ labels }}) AS labels WHERE {{ label | name }} >= 0

-- name: overlap
-- How many rows have each pair of a new and an earlier label.
SELECT p.cluster, l.{{ label | name }}, count(*)
FROM {{ labelled }} AS p
JOIN {{ sql.subquery(labels) }} AS l ON {{ same_id(ids) }}
WHERE p.cluster IS NOT NULL AND l.{{ label | name }} IS NOT NULL
GROUP BY 1, 2
