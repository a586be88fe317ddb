-- Before the first step: the columns, the pool on which starts compete, and the driver's rows.
{% from 'inputs/macros.sql' import on_grain, total_weight %}
{% from 'neighbours/sampling.sql' import chance %}

-- name: texts
-- The different values of each column of text.
{% for column in columns %}
SELECT DISTINCT {{ loop.index0 }} AS place, {{ column }} AS value
FROM ({{ snapshot.usable_rows }}) AS usable
WHERE {{ column }} IS NOT NULL
{{ 'UNION ALL' if not loop.last }}
{% endfor %}

-- name: pool
-- About {{ size }} rows of each group, each standing for those like it that were left out.
WITH totals AS (
    SELECT g, count(*) AS n, {{ total_weight(snapshot) }} AS weight
    FROM ({{ snapshot.usable_rows }}) AS usable
    GROUP BY g
)
SELECT {{ carried | each }}, w / share AS w
FROM (
    SELECT p.*, CASE WHEN t.n <= {{ size }} THEN 1 ELSE least({{ size }} * p.w / t.weight
{% if middles %}
        * (0.5 + 0.5 * ({{ numbers | summed('(p.{} - m.{}) * (p.{} - m.{})') }}) / m.variance)
{% endif %}
        , 1) END AS share
    FROM ({{ snapshot.usable_rows }}) AS p
    JOIN totals AS t ON t.g = p.g
{% if middles %}
    JOIN {{ middles }} AS m ON m.g = p.g
{% endif %}
) AS shared
WHERE {{ chance('rid', seed) }} < share

-- name: squares_to_mean
-- How far each vector lies from the mean of its group, in the driver's order of the rows.
SELECT power({{ sql.vector_distance('p.' ~ snapshot.measured[0], 'm.mean') }}, 2) AS square
FROM ({{ snapshot.usable_rows }}) AS p
JOIN {{ means }} AS m ON m.g = p.g
ORDER BY p.g, p.rid

-- name: heaviest
-- The greatest weight in the pool.
SELECT max(w) FROM {{ rows }}

-- name: labelled
-- The rows that have a label, or an even sample of them.
{{ snapshot.usable_rows }} AND a0 IS NOT NULL
  AND {{ chance('rid', seed) }} * {{ snapshot.rows }} < {{ size }}

-- name: in_order
-- A small table, for Python.
SELECT * FROM {{ rows }} ORDER BY {{ order }}

-- name: different_rows
-- The most clusters that each group can have.
SELECT g, count(*)
FROM (
    SELECT DISTINCT g, {{ snapshot.measured | each }} FROM ({{ snapshot.usable_rows }}) AS usable
) AS places
GROUP BY g

-- name: different_values
-- The values of the only column, for a message that they are too few.
SELECT DISTINCT v0 FROM ({{ snapshot.usable_rows }}) AS usable ORDER BY v0

-- name: weights
-- Each group's weight.
SELECT g, {{ total_weight(snapshot) }} AS weight
FROM ({{ snapshot.usable_rows }}) AS usable GROUP BY g

-- name: rows
-- The rows, for passes in the driver.
SELECT rid, {{ 'g, ' if snapshot.groups }}
{%- if weight %}{{ weight }} AS w, {% elif snapshot.roles.weight %}{{ on_grain(snapshot) }} AS w,
{% endif %}{{ space.columns | each }}
FROM ({{ snapshot.usable_rows }}) AS usable
{% if ordered %}
ORDER BY {{ 'g, ' if snapshot.groups }}rid
{% endif %}
