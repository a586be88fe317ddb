-- The rows, each with its block.
SELECT rid, {{ near.columns | each }}, {{ near.blocks.key() }} AS block
FROM ({{ rows }}) AS side
{{ sql.cluster_by('block') }}
