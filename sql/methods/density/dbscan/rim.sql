{% from 'neighbours/eps_join.sql' import blocks_around %}
-- The core points that may have a border point. Of repeated points, the first stands for all.
SELECT block, cell, min(rid) AS rid, {{ near.columns | each }}
FROM {{ nearby }} AS p
WHERE {{ sql.absent('p.rid', noncore, 'rid') }}
  AND block IN (
    {{ blocks_around('%s WHERE seen > %s' % (noncore, 'mass' if weighted else 1), near) }}
  )
GROUP BY block, cell, {{ near.columns | each }}
{{ sql.cluster_by('block') }}
