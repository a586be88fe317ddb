-- The rows of an earlier run together with further ones.

{# That the row `alias` of a work table has the ids of the row `given`. #}
{% macro same_ids(alias, ids) -%}
{% for id in ids %}
{{ alias }}.{{ id }} = {{ sql.uncollated('given.' ~ id.column.name | name, id.column) }}
{{- ' AND ' if not loop.last }}
{%- endfor %}
{%- endmacro %}

-- name: numbered_on
-- New rows that have no id, numbered after the old ones.
SELECT _place + {{ first }} AS _place, {{ columns | map('name') | each }} FROM {{ rows }}

-- name: renamed
-- The new rows under the old ones' names.
SELECT
{% for ours, theirs in names.items() if theirs %}
    {{ theirs | name }} AS {{ ours | name }}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ sql.subquery(rows) }} AS given

-- name: unseen
-- Those whose id was not clustered already.
SELECT given.*
FROM {{ rows }} AS given
LEFT JOIN {{ fitted.table }} AS known ON {{ same_ids('known', fitted.roles.ids) }}
WHERE known.rid IS NULL

-- name: both
-- The old rows and then the unseen ones, with NULL for a column that they lack.
SELECT {{ names | map('name') | each }}
FROM {{ sql.subquery(old) }} AS earlier
UNION ALL
SELECT
{% for ours, theirs in names.items() %}
    {{ ours | name if theirs else 'NULL' }}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ new }}

-- name: only_new
-- Of all the usable points, those that are new.
SELECT p.*
FROM ({{ snapshot.usable_rows }}) AS p
JOIN {{ unseen }} AS given ON {{ same_ids('p', snapshot.roles.ids) }}
