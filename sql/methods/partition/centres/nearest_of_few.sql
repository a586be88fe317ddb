{% from 'inputs/weights.sql' import on_grain %}
{% from 'methods/partition/centres/costs.sql' import cost %}
{% set numbers = range(centres | length) %}
-- Each row with its nearest centre, or the first such.
SELECT *
{% for x in space.means %}
     , {{ x }} - {{ sql.element(sql.list_of(centres | map(attribute=loop.index0) | map('double') | each), 'j + 1') }} AS offset_{{ x }}
{% endfor %}
FROM (
    SELECT rid, g, w, {{ space.columns | each }}, cost, CASE cost {{ numbers | each('WHEN cost_{} THEN {}', ' ') }} END AS j
    FROM (
        SELECT *, least(cost_0, {{ numbers | each('cost_{}') }}) AS cost
        FROM (
            SELECT rid, g, {{ on_grain(snapshot) }} AS w, {{ space.columns | each }}
{% for centre in centres %}
                 , {{ cost(space, centre | map('double') | list) }} AS cost_{{ loop.index0 }}
{% endfor %}
            FROM ({{ snapshot.usable_rows }}) AS p{{ sql.once() }}
        ) AS costs
    ) AS least_costs{{ sql.once() }}
) AS nearest
