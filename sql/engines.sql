-- What every engine does with rows: number, count, show and save them.

-- name: numbered
-- The rows with one more column, which counts from 0.
SELECT unnumbered.*,
       row_number() OVER ({{ 'ORDER BY ' ~ order | each if order }}) - 1 AS {{ column | name }}
FROM {{ sql.subquery(rows) }} AS unnumbered

-- name: counted
-- How many rows there are.
SELECT count(*)
FROM {{ sql.subquery(rows) }} AS counted

-- name: ordered
-- The rows in an order that is the same on every engine, or the first of them.
SELECT *
FROM {{ sql.subquery(rows) }} AS shown
{% for column in order %}
{{ 'ORDER BY' if loop.first else '       ,' }} {{ sql.sort_key(column.name | name, column) }}
{% endfor %}
{% if limit %}
LIMIT {{ limit }}
{% endif %}

-- name: as_text
-- The rows, with text in all columns but those that are kept.
SELECT
{% for column in columns %}
    {{ column.name | name if column.name in kept else sql.as_text(column.name | name) }}
        AS {{ column.name | name }}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ sql.subquery(rows) }} AS written

-- name: patched
-- The rows that a patch leaves, and those that it adds.
SELECT {{ columns | map(attribute='name') | map('name') | each('kept.{}') }}
FROM {{ table }} AS kept
WHERE NOT EXISTS (
    SELECT 1
    FROM {{ sql.subquery(change.gone) }} AS gone
{% for key in columns if key.name in change.keys %}
    {{ 'WHERE' if loop.first else '  AND' }}
        {{ sql.uncollated('kept.' ~ key.name | name, key) }} = gone.{{ key.name | name }}
{% endfor %}
)
UNION ALL
{{ change.select }}

-- name: deleted
-- Empties a saved table, or takes out the rows that a patch names.
DELETE FROM {{ table }} AS kept
{% if change.gone %}
USING {{ sql.subquery(change.gone) }} AS gone
{% for key in change.keys %}
{{ 'WHERE' if loop.first else '  AND' }} kept.{{ key | name }} = gone.{{ key | name }}
{% endfor %}
{% endif %}

-- name: inserted
-- Fills a saved table from its draft.
INSERT INTO {{ step.table }} ({{ step.new | map('name') | each }}){{ sql.overriding() }}
SELECT {{ step.new | map('name') | each }} FROM {{ step.draft }}
