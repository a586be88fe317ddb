{% from 'neighbours/eps_join.sql' import reaching %}
-- The core points that may have a border point.
{% if core.crowded %}
-- Of repeated points, the first stands for all.
{% endif %}
SELECT p.block, c.part, {{ 'min(p.rid)' if core.crowded else 'p.rid' }} AS rid, {{ near.columns | each('p.{}') }}
FROM {{ core.nearby }} AS p
JOIN {{ cells }} AS c ON c.cell = p.cell
WHERE {{ sql.absent('p.rid', core.noncore, 'rid') }}
  AND p.block IN (
    SELECT reached
    FROM {{ reaching('(SELECT block, ways FROM %s WHERE ways > 0)' % core.noncore, near.blocks.steps, only='ways') }} AS around
  )
{% if core.crowded %}
GROUP BY p.block, c.part, {{ near.columns | each('p.{}') }}
{% endif %}
{{ sql.cluster_by('p.block') }}
