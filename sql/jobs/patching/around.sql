SELECT * FROM ({{ snapshot.usable_rows }}) AS usable WHERE {{ near.blocks.key() }} IN (SELECT block FROM {{ blocks }})
