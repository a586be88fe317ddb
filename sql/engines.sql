-- name: numbered
SELECT unnumbered.*,
       row_number() OVER ({{ 'ORDER BY ' ~ order | each if order }}) - 1 AS {{ column | name }}
FROM (
{{ rows }}
) AS unnumbered

-- name: deleted
DELETE FROM {{ table }} AS kept
{% if change.gone %}
USING (
{{ change.gone }}
) AS gone
WHERE {% for key in change.keys %}{{ ' AND ' if not loop.first }}kept.{{ key | name }} = gone.{{ key | name }}{% endfor %}
{% endif %}

-- name: inserted
{% set columns = step.new | map('name') | each %}
INSERT INTO {{ step.table }} ({{ columns }}){{ sql.overriding() }}
SELECT {{ columns }} FROM {{ step.draft }}

-- name: patched
-- The rows that a patch leaves, and those that it adds.
SELECT {{ columns | map(attribute='name') | map('name') | each('kept.{}') }}
FROM {{ table }} AS kept
WHERE NOT EXISTS (
    SELECT 1
    FROM (
{{ change.gone }}
    ) AS gone
    WHERE {% for key in columns if key.name in change.keys %}{{ ' AND ' if not loop.first }}{{ sql.uncollated('kept.' ~ key.name | name, key) }} = gone.{{ key.name | name }}{% endfor %}

)
UNION ALL
{{ change.select }}

-- name: ordered
SELECT *
FROM (
{{ rows }}
) AS shown
{% if order %}
ORDER BY {% for column in order %}{{ sql.sort_key(column.name | name, column) }}{{ ', ' if not loop.last }}{% endfor %}

{% endif %}
{% if limit %}
LIMIT {{ limit }}
{% endif %}

-- name: as_text
-- The rows, with text in all columns but those that are kept.
SELECT {% for column in columns %}{{ column.name | name if column.name in kept else sql.as_text(column.name | name) }} AS {{ column.name | name }}{{ ', ' if not loop.last }}{% endfor %}

FROM (
{{ rows }}
) AS written

-- name: counted
SELECT count(*)
FROM (
{{ rows }}
) AS counted
