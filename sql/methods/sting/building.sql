-- STING: build the levels of a grid, add rows to it, and store it.
{% from 'inputs/macros.sql' import total_weight %}
{% from 'methods/grids.sql' import in_cells %}
{% from 'methods/sting/distributions.sql' import shown %}
{% from 'methods/sting/moments.sql' import described, merged %}
{% from 'methods/sting/shapes.sql' import placed %}

{# An aggregate: the weight of the rows that have a value for `a`. #}
{% macro count_of(a, snapshot) -%}
{% if snapshot.roles.weight %}coalesce(sum(CASE WHEN {{ a }} IS NOT NULL THEN w END), 0)
{%- else %}{{ sql.as_double('count(%s)' % a) }}{% endif %}
{%- endmacro %}

-- name: with_groups
-- Each frame with the values of its group.
SELECT f.*{{ layout.group_keys | each(', n.{}', '') }}
FROM {{ hierarchy.frames }} AS f
{% if layout.groups %}
JOIN {{ snapshot.groups }} AS n ON n.g = f.g
{% endif %}

-- name: bottom
-- The bottom cells{{ ' that were rough, now summed about their own means' if rough }}.
WITH placed AS (
    {{ in_cells(snapshot, frames, layout.intervals) }}
),
scaled AS (
    SELECT p.*
{% for a, (shift, scale) in scales.items() %}
{% if rough %}
         , r.{{ a }}_shift, r.{{ a }}_scale
         , {{ sql.powerable('(%s - r.%s_shift) / r.%s_scale' % (a, a, a)) }} AS {{ a }}_z
{% else %}
         , {{ sql.powerable('(%s - %s) * %s' % (a, shift | double, (1 / scale) | double)) }}
           AS {{ a }}_z
{% endif %}
{% endfor %}
    FROM placed AS p
{% if rough %}
    JOIN {{ rough }} AS r ON r.g = p.g AND {{ layout.axes | each('r.c{} = p.c{}', ' AND ') }}
{% endif %}
),
sums AS (
    SELECT g, {{ layout.cell_keys | each }}, min(rid) AS first_rid, count(*) AS n,
           {{ total_weight(snapshot) }} AS weight
{% for a in scales %}
         , {{ count_of(a, snapshot) }} AS {{ a }}_count
         , min({{ a }}) AS {{ a }}_min, max({{ a }}) AS {{ a }}_max
{% for power in (1, 2, 3, 4) %}
         , sum({{ 'w * ' if snapshot.roles.weight }}{{ ([a] * power) | each('{}_z', ' * ') }})
           / nullif({{ count_of(a, snapshot) }}, 0) AS {{ a }}_m{{ power }}
{% endfor %}
{% if rough %}
         , min({{ a }}_shift) AS {{ a }}_shift, min({{ a }}_scale) AS {{ a }}_scale
{% endif %}
{% endfor %}
    FROM scaled
    GROUP BY g, {{ layout.cell_keys | each }}
)
SELECT CAST(g AS BIGINT) AS g, {{ layout.cell_keys | each }}, first_rid, n, weight
{% for a, (shift, scale) in scales.items() %}
{% if rough %}
     , {{ described(a, a ~ '_shift', a ~ '_scale') }}
{% else %}
     , {{ described(a, shift | double, scale | double) }}
{% endif %}
{% endfor %}
FROM sums

-- name: rough
-- The cells in which sums of powers have cancelled too many digits.
SELECT g, {{ layout.cell_keys | each }}
{% for a in scales %}
     , {{ a }}_mean AS {{ a }}_shift
     , coalesce(nullif({{ a }}_max - {{ a }}_min, 0), 1) AS {{ a }}_scale
{% endfor %}
FROM {{ cells }}
{% for a, (shift, scale) in scales.items() %}
{{ 'WHERE' if loop.first else '   OR' }} ({{ a }}_max > {{ a }}_min AND {{ a }}_deviation
       <= abs({{ a }}_mean - {{ shift | double }}) / 500 + {{ (scale * 1e-30) | double }})
{% endfor %}

-- name: mended
-- The bottom cells, with the rough ones replaced.
SELECT c.*
FROM {{ cells }} AS c
LEFT JOIN {{ rough }} AS r ON r.g = c.g AND {{ layout.axes | each('r.c{} = c.c{}', ' AND ') }}
WHERE r.g IS NULL
UNION ALL
SELECT *
FROM {{ sql.subquery(again) }} AS again

-- name: parents
-- The level above, from its children alone.
{% call merged(layout, ['g'] + layout.cell_keys) %}
    SELECT g,
{% for c in layout.cell_keys %}
           CAST(floor({{ c }} / {{ 2 | double }}) AS BIGINT) AS {{ c }},
{% endfor %}
           {{ layout.figures | each }}
    FROM {{ children }} AS c
{% endcall %}

-- name: matched_frames
-- For each group of the new rows, its number and frame in the grid.
SELECT t.g, f.g IS NULL AS is_new,
       coalesce(f.g, t.g + (SELECT coalesce(max(g) + 1, 0) FROM {{ hierarchy.frames }} AS known))
       AS frame,
       {{ layout.frame_keys | each('coalesce(f.{}, t.{}) AS {}') }}
       {{- layout.group_keys | each(', t.{}', '') }}
FROM {{ sql.subquery(theirs) }} AS t
LEFT JOIN {{ hierarchy.frames }} AS f
  ON {% for by in layout.group_keys %}{{ sql.same('f.' ~ by, 't.' ~ by) }} AND {% endfor %}TRUE

-- name: more_frames
-- The grid's frames, and those of the new groups.
SELECT g, {{ (layout.frame_keys + layout.group_keys) | each }} FROM {{ hierarchy.frames }} AS known
UNION ALL
SELECT frame, {{ (layout.frame_keys + layout.group_keys) | each }} FROM {{ matched }} WHERE is_new

-- name: added
-- The bottom cells with those of the new rows.
{% call merged(layout, ['g'] + layout.cell_keys) %}
    SELECT g, {{ layout.cell_keys | each }}, {{ layout.figures | each }}
    FROM {{ hierarchy.levels[-1] }} AS c
    UNION ALL
    SELECT m.frame, {{ layout.cell_keys | each }}, {{ layout.figures | each }}
    FROM {{ new }} AS c
    JOIN {{ matched }} AS m ON m.g = c.g
{% endcall %}

-- name: stored
-- The cells of all levels as the user sees them. With a definition, the whole saved grid.
{% for level in range(1, layout.levels + 1) %}
SELECT {{ level }} AS {{ layout.names.level | name }},
{{ shown(layout, columns) -}}
{% if definition %}
{% for unit in layout.stored_units %}
     , {{ sql.as_double('NULL') }} AS {{ layout.names[unit] | name }}
{% endfor %}
     , g AS {{ layout.names.frame | name }}
     , {{ sql.as_text('NULL') }} AS {{ layout.names.definition | name }}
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
SELECT 0, {{ of_frame | each }}, g, NULL
FROM {{ hierarchy.frames }} AS f
UNION ALL
SELECT 0, {{ of_frame | each('NULL') }}, NULL, {{ sql.text(definition) }}
{% endif %}

-- name: definition
-- The definition of a saved grid. A second row would show that the table is none.
SELECT {{ column | name }} FROM ({{ rows }}) AS stored_grid
WHERE {{ column | name }} IS NOT NULL LIMIT 2

-- name: loaded
-- One level of a saved grid under the work names, or at level 0 its frames.
SELECT {{ layout.names.frame | name }} AS g
{% for column in columns %}
     , {{ 1 | double if column in ones else layout.names[column] | name }} AS {{ column }}
{% endfor %}
{% if level %}
     , CAST(0 AS BIGINT) AS first_rid
{% endif %}
FROM ({{ rows }}) AS stored_grid
WHERE {{ layout.names.level | name }} = {{ level }} AND {{ layout.names.frame | name }} IS NOT NULL
