{% from 'neighbours/eps_join.sql' import blocks_around %}
-- The points of sparse cells, whose neighbours must be counted, and all that may be near them.
WITH flagged AS {{ sql.inline() }}(
    SELECT p.*, d.cell IS NULL AS sparse
    FROM {{ points }} AS p
    LEFT JOIN {{ dense }} AS d ON d.cell = p.cell
)
SELECT rid, cell, block, sparse, {{ near.columns | each }}{{ ', mass' if weighted }}{{ ', g' if snapshot.roles.groups }}
FROM flagged
{% if selective %}
WHERE block IN (
    {{ blocks_around('(SELECT block FROM %s AS p WHERE %s) AS s' % (points, sql.absent('p.cell', dense, 'cell')), near) }}
)
{% endif %}
{{ sql.cluster_by('block') }}
