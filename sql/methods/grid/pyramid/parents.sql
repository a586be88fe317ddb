{% from 'methods/grid/pyramid/moments.sql' import figures, merged %}
{% set halved = layout.axes | each('CAST(floor(c{} / %s) AS BIGINT) AS c{}' % (2 | double)) %}
-- The level above, from its children alone.
{{ merged(layout, 'SELECT g, %s, %s FROM %s AS c' % (halved, figures(layout), children), ['g'] + layout.cell_keys) }}
