{% from 'inputs/macros.sql' import total_weight %}
{% from 'methods/grids.sql' import in_cells %}
{% from 'methods/sting/distributions.sql' import shown %}
{% from 'methods/sting/moments.sql' import described, figures, merged %}
{% from 'methods/sting/shapes.sql' import placed %}

-- name: bottom
{% set cell = layout.cell_keys | each %}
{% set w = 'w * ' if snapshot.roles.weight else '' %}
-- The bottom cells{{ ' that were rough, now summed about their own means' if rough }}.
WITH placed AS (
    {{ in_cells(snapshot, frames, layout.intervals) }}
),
scaled AS (
    SELECT p.*
{% for a, (shift, scale) in scales.items() %}
{% if rough %}
         , r.{{ a }}_shift, r.{{ a }}_scale, {{ sql.powerable('(%s - r.%s_shift) / r.%s_scale' % (a, a, a)) }} AS {{ a }}_z
{% else %}
         , {{ sql.powerable('(%s - %s) * %s' % (a, shift | double, (1 / scale) | double)) }} AS {{ a }}_z
{% endif %}
{% endfor %}
    FROM placed AS p
{% if rough %}
    JOIN {{ rough }} AS r ON r.g = p.g AND {{ layout.axes | each('r.c{} = p.c{}', ' AND ') }}
{% endif %}
),
sums AS (
    SELECT g, {{ cell }}, min(rid) AS first_rid, count(*) AS n, {{ total_weight(snapshot) }} AS weight
{% for a in scales %}
{% set z = a ~ '_z' %}
{% set count = 'coalesce(sum(CASE WHEN %s IS NOT NULL THEN w END), 0)' % a if w else sql.as_double('count(%s)' % a) %}
         , {{ count }} AS {{ a }}_count
         , min({{ a }}) AS {{ a }}_min, max({{ a }}) AS {{ a }}_max
{% for power in (1, 2, 3, 4) %}
         , sum({{ w }}{{ ([z] * power) | each('{}', ' * ') }}) / nullif({{ count }}, 0) AS {{ a }}_m{{ power }}
{% endfor %}
{% if rough %}
         , min({{ a }}_shift) AS {{ a }}_shift, min({{ a }}_scale) AS {{ a }}_scale
{% endif %}
{% endfor %}
    FROM scaled
    GROUP BY g, {{ cell }}
)
SELECT CAST(g AS BIGINT) AS g, {{ cell }}, first_rid, n, weight
{%- for a, (shift, scale) in scales.items() %},
       {{ described(a, a ~ '_shift', a ~ '_scale') if rough else described(a, shift | double, scale | double) }}
{%- endfor %}

FROM sums

-- name: rough
-- The cells in which sums of powers have cancelled too many digits.
SELECT g, {{ layout.cell_keys | each }},
       {{ scales | each('{}_mean AS {}_shift, coalesce(nullif({}_max - {}_min, 0), 1) AS {}_scale') }}
FROM {{ cells }}
WHERE {% for a, (shift, scale) in scales.items() %}{{ '\n   OR ' if not loop.first }}({{ a }}_max > {{ a }}_min AND {{ a }}_deviation <= abs({{ a }}_mean - {{ shift | double }}) / 500 + {{ (scale * 1e-30) | double }}){% endfor %}

-- name: mended
SELECT c.*
FROM {{ cells }} AS c
LEFT JOIN {{ rough }} AS r ON r.g = c.g AND {{ layout.axes | each('r.c{} = c.c{}', ' AND ') }}
WHERE r.g IS NULL
UNION ALL
SELECT *
FROM (
{{ again }}
) AS again

-- name: parents
{% set halved = layout.axes | each('CAST(floor(c{} / %s) AS BIGINT) AS c{}' % (2 | double)) %}
-- The level above, from its children alone.
{{ merged(layout, 'SELECT g, %s, %s FROM %s AS c' % (halved, figures(layout), children), ['g'] + layout.cell_keys) }}

-- name: with_groups
SELECT f.*{{ layout.group_keys | each(', n.{}', '') }}
FROM {{ hierarchy.frames }} AS f
{% if layout.groups %}
JOIN {{ snapshot.groups }} AS n ON n.g = f.g
{% endif %}

-- name: matched_frames
-- For each group of the new rows, its number and frame in the grid.
SELECT t.g, f.g IS NULL AS is_new,
       coalesce(f.g, t.g + (SELECT coalesce(max(g) + 1, 0) FROM {{ hierarchy.frames }} AS known)) AS frame,
       {{ layout.frame_keys | each('coalesce(f.{}, t.{}) AS {}') }}{{ layout.group_keys | each(', t.{}', '') }}
FROM (
{{ theirs }}
) AS t
LEFT JOIN {{ hierarchy.frames }} AS f
  ON {% for key in layout.group_keys %}{{ sql.same('f.' ~ key, 't.' ~ key) }} AND {% endfor %}TRUE

-- name: more_frames
{% set columns = (layout.frame_keys + layout.group_keys) | each %}
SELECT g, {{ columns }} FROM {{ hierarchy.frames }} AS known
UNION ALL
SELECT frame, {{ columns }} FROM {{ matched }} WHERE is_new

-- name: added
{% set both %}SELECT g, {{ layout.cell_keys | each }}, {{ figures(layout) }} FROM {{ hierarchy.levels[-1] }} AS c
    UNION ALL
    SELECT m.frame, {{ layout.cell_keys | each }}, {{ figures(layout) }} FROM {{ new }} AS c JOIN {{ matched }} AS m ON m.g = c.g{% endset %}
-- The bottom cells with those of the new rows.
{{ merged(layout, both, ['g'] + layout.cell_keys) }}

-- name: stored
{% set columns = layout.group_keys + layout.cell_keys + layout.edges + ['area', 'n', 'weight', 'density'] + layout.statistics %}
{% set units = layout.frame_keys | reject('in', layout.edges) | list if layout.is_scaled else [] %}
{% set nothing, no_text = sql.as_double('NULL'), sql.as_text('NULL') %}
{% for level in range(1, layout.levels + 1) %}
SELECT {{ level }} AS {{ layout.names.level | name }}
{{ shown(layout, columns) -}}
{% if definition %}
{% for unit in units %}
     , {{ nothing }} AS {{ layout.names[unit] | name }}
{% endfor %}
     , g AS {{ layout.names.frame | name }}, {{ no_text }} AS {{ layout.names.definition | name }}
{% endif %}
FROM (
    SELECT *, weight / area AS density
    FROM (
    {{ placed(hierarchy, level) }}
    ) AS placed
) AS cells
{{ 'UNION ALL' if definition or not loop.last }}
{% endfor %}
{% if definition %}
-- Level 0 holds each group's frame, and the definition.
SELECT 0{% for column in columns + units %}, {{ column if column in layout.group_keys + layout.frame_keys else 'NULL' }}{% endfor %}, g, NULL
FROM {{ hierarchy.frames }} AS f
UNION ALL
SELECT 0{% for column in columns + units %}, NULL{% endfor %}, NULL, {{ sql.text(definition) }}
{% endif %}

-- name: definition
SELECT {{ column | name }} FROM ({{ rows }}) AS stored_grid WHERE {{ column | name }} IS NOT NULL LIMIT 2

-- name: loaded
SELECT {{ layout.names.frame | name }} AS g
{% for column in (layout.group_keys + layout.frame_keys if level == 0 else layout.cell_keys + ['n', 'weight'] + layout.statistics) if not column.endswith('_distribution') %}
     , {{ 1 | double if column.startswith('unit_') and not layout.is_scaled else layout.names[column] | name }} AS {{ column }}
{% endfor %}
{% if level %}
     , CAST(0 AS BIGINT) AS first_rid
{% endif %}
FROM ({{ rows }}) AS stored_grid
WHERE {{ layout.names.level | name }} = {{ level }} AND {{ layout.names.frame | name }} IS NOT NULL
