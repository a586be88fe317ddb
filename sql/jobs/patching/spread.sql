{% from 'neighbours/eps_join.sql' import reaching %}
-- These blocks, and those that touch them.
SELECT DISTINCT reached AS block FROM {{ reaching(blocks, near.blocks.steps) }} AS steps
