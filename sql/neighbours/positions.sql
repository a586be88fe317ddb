-- name: positions
SELECT rid, g, {{ columns | each }} FROM ({{ side.rows }}) AS side{{ ' ORDER BY g, rid' if ordered }}
