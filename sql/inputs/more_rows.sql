-- name: numbered_on
SELECT _place + {{ first }} AS _place, {{ columns | map('name') | each }} FROM {{ rows }}

-- name: renamed
-- The new rows under the old ones' names.
SELECT {% for ours, theirs in names.items() if theirs %}{{ ', ' if not loop.first }}{{ theirs | name }} AS {{ ours | name }}{% endfor %}

FROM (
{{ rows }}
) AS given

-- name: unseen
SELECT given.*
FROM {{ rows }} AS given
LEFT JOIN {{ fitted.table }} AS known
  ON {% for id in fitted.roles.ids %}{{ ' AND ' if not loop.first }}known.{{ id }} = {{ sql.uncollated('given.' ~ id.column.name | name, id.column) }}{% endfor %}

WHERE known.rid IS NULL

-- name: both
SELECT {{ names | map('name') | each }}
FROM (
{{ old }}
) AS earlier
UNION ALL
SELECT {% for ours, theirs in names.items() %}{{ ', ' if not loop.first }}{{ ours | name if theirs else 'NULL' }}{% endfor %} FROM {{ new }}

-- name: only_new
SELECT p.*
FROM ({{ snapshot.usable_rows }}) AS p
JOIN {{ unseen }} AS given
  ON {% for id in snapshot.roles.ids %}{{ ' AND ' if not loop.first }}p.{{ id }} = {{ sql.uncollated('given.' ~ id.column.name | name, id.column) }}{% endfor %}
