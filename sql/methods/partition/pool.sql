{% from 'inputs/weights.sql' import total_weight %}
{% from 'neighbours/chance.sql' import chance %}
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
