{% from 'inputs/weights.sql' import total_weight %}
{% from 'methods/grid/cells.sql' import in_cells %}
{% from 'methods/grid/pyramid/moments.sql' import described %}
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
