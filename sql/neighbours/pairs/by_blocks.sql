{% from 'neighbours/eps_join.sql' import eps_join %}
{% set probes = blocked if half else '(SELECT rid, %s, %s AS block FROM (%s) AS side)' % (near.columns | each, near.blocks.key(), left.rows) %}
-- The pairs within eps, from a hash join of each block with those that touch it.
SELECT a.rid AS one, b.rid AS other
{% if half %}
FROM {{ eps_join(probes, blocked, near, near.blocks.steps | selectattr('offset', 'ge', 0) | list) }}
  AND (a.block < b.block OR a.rid < b.rid)
{% else %}
FROM {{ eps_join(probes, blocked, near, near.blocks.steps) }}
{% endif %}
