-- Repeated points as one, shuffled within each block. The shuffle affects speed only.
SELECT block, {{ near.columns | each }}, {{ 'sum(mass)' if weighted else 'count(*)' }} AS mass,
       row_number() OVER (PARTITION BY block ORDER BY {{ sql.shuffle('min(rid)') }}) AS place
FROM {{ nearby }}
GROUP BY block, {{ near.columns | each }}
{{ sql.cluster_by('block') }}
