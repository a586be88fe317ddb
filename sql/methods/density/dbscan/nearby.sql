{% from 'neighbours/eps_join.sql' import reaching %}
-- The points of sparse cells, whose neighbours must be counted, and all that may be near them.
{% if selective %}
WITH sparse_blocks AS (
    SELECT DISTINCT block FROM {{ points }} AS p WHERE {{ sql.absent('p.cell', dense, 'cell') }}
)
{% endif %}
SELECT p.cell, block, {{ 'd.cell IS NULL' if dense else 'TRUE' }} AS sparse,
       {{ snapshot.carried | each('p.{}') }}{{ ', mass' if weighted }}
FROM (
    SELECT * FROM {{ points }}
{% if selective %}
    WHERE block IN (SELECT reached FROM {{ reaching('sparse_blocks', near.blocks.steps) }} AS around)
{% endif %}
) AS p
{% if dense %}
LEFT JOIN {{ dense }} AS d ON d.cell = p.cell
{% endif %}
{{ sql.cluster_by('block') }}
