SELECT DISTINCT v0 FROM ({{ snapshot.usable_rows }}) AS usable ORDER BY v0
