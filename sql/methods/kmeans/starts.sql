{% from 'inputs/macros.sql' import on_grain, total_weight %}
{% from 'neighbours/sampling.sql' import chance %}

-- name: pool
-- About {{ size }} rows of each group, each standing for those like it that were left out.
WITH totals AS (
    SELECT g, count(*) AS n, {{ total_weight(snapshot) }} AS weight FROM ({{ snapshot.usable_rows }}) AS usable GROUP BY g
)
SELECT {{ (snapshot.carried + snapshot.chart | list) | reject('eq', 'w') | each }}, w / share AS w
FROM (
    SELECT p.*, CASE WHEN t.n <= {{ size }} THEN 1 ELSE least({{ size }} * p.w / t.weight
{%- if middles %} * (0.5 + 0.5 * ({{ numbers | each('(p.{} - m.{}) * (p.{} - m.{})', ' + ') }}) / m.variance){% endif %}, 1) END AS share
    FROM ({{ snapshot.usable_rows }}) AS p
    JOIN totals AS t ON t.g = p.g
{% if middles %}
    JOIN {{ middles }} AS m ON m.g = p.g
{% endif %}
) AS shared
WHERE {{ chance('rid', seed) }} < share

-- name: heaviest
SELECT max(w) FROM {{ rows }}

-- name: different_rows
SELECT g, count(*)
FROM (SELECT DISTINCT g, {{ snapshot.measured | each }} FROM ({{ snapshot.usable_rows }}) AS usable) AS places
GROUP BY g

-- name: different_values
SELECT DISTINCT v0 FROM ({{ snapshot.usable_rows }}) AS usable ORDER BY v0

-- name: texts
-- The different values of each column of text.
{% for column in columns %}
SELECT DISTINCT {{ loop.index0 }} AS place, {{ column }} AS value FROM ({{ snapshot.usable_rows }}) AS usable WHERE {{ column }} IS NOT NULL
{{ 'UNION ALL' if not loop.last }}
{% endfor %}

-- name: weights
SELECT g, {{ total_weight(snapshot) }} AS weight FROM ({{ snapshot.usable_rows }}) AS usable GROUP BY g

-- name: labelled
-- The rows that have a label, or an even sample of them.
{{ snapshot.usable_rows }} AND a0 IS NOT NULL AND {{ chance('rid', seed) }} * {{ snapshot.rows }} < {{ size }}

-- name: in_order
SELECT * FROM {{ rows }} ORDER BY {{ order }}

-- name: rows
SELECT rid, {{ 'g, ' if snapshot.groups }}{{ (weight or on_grain(snapshot)) ~ ' AS w, ' if weight or snapshot.roles.weight }}{{ space.columns | each }}
FROM ({{ snapshot.usable_rows }}) AS usable
{% if ordered %}
ORDER BY {{ 'g, ' if snapshot.groups }}rid
{% endif %}
