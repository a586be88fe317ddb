{% from 'neighbours/eps_join.sql' import reaching %}
-- The core points that may have a border point. Of repeated points, the first stands for all.
SELECT block, cell, min(rid) AS rid, {{ near.columns | each }}
FROM {{ nearby }} AS p
WHERE {{ sql.absent('p.rid', noncore, 'rid') }}
  AND block IN (
    SELECT reached FROM {{ reaching('(SELECT * FROM %s WHERE ways > 0)' % noncore, near.blocks.steps, only='ways') }} AS around
  )
GROUP BY block, cell, {{ near.columns | each }}
{{ sql.cluster_by('block') }}
