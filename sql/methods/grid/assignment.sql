{% from 'methods/grid/cells.sql' import in_cells %}
-- Each row with the part of its cell.
SELECT {{ snapshot.carried | each('p.{}') }}, c.part
FROM (
    {{ in_cells(snapshot, frames, intervals) }}
) AS p
LEFT JOIN {{ cells }} AS c ON c.g = p.g AND {{ axes | each('c.c{} = p.c{}', ' AND ') }}
