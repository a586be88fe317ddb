SELECT {{ snapshot.carried | each }}, CAST(nullif(saved_cluster, -1) AS BIGINT) AS part{{ own | each(', saved_{} AS {}', '') }}
FROM ({{ snapshot.usable_rows }}) AS usable
