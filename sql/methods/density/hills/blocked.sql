SELECT g, w, {{ near.axes | each }}, {{ near.blocks.key() }} AS block
FROM ({{ snapshot.usable_rows }}) AS usable
{{ sql.cluster_by('block') }}
