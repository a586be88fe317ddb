{# Names a cell by its first point, where the grid has too many cells for a computed key. #}
min(rid) OVER (PARTITION BY g, {{ corners | each }})
