{% from 'neighbours/eps_join.sql' import eps_join, reaching %}
{% set probes = blocked if half else '(SELECT rid, %s, %s AS block FROM (%s) AS side)' % (near.columns | each, near.blocks.key(), left.rows) %}
-- The pairs within eps, from a hash join of each block with those that touch it.
{% set steps = near.blocks.steps | selectattr('offset', 'ge', 0) | list if half else near.blocks.steps %}
{% set once = '(a.block < b.block OR a.rid < b.rid)' if half else 'TRUE' %}
{% if near.columns | length >= 8 and sql.row_if('') %}
SELECT one, other
FROM (
    SELECT a.rid AS one, b.rid AS other, {{ sql.row_if(near.within('a', 'b')) }}
    FROM {{ reaching(probes, steps) }} AS a
    JOIN {{ blocked }} AS b ON b.block = a.reached
    WHERE {{ once }}
) AS tested
{% else %}
SELECT a.rid AS one, b.rid AS other
FROM {{ eps_join(probes, blocked, near, steps) }}
  AND {{ once }}
{% endif %}
