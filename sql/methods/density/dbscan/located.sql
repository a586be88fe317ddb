{% from 'inputs/weights.sql' import mass %}
-- The points that take part, each with its cell and block.
SELECT {{ snapshot.carried | each }},
{% if weighted %}
       {{ mass(min_pts) }} AS mass,
{% endif %}
       {{ cell }} AS cell,
       {{ near.blocks.key() }} AS block
FROM {{ snapshot.table }}
WHERE {{ snapshot.usable }}
