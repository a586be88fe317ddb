{# An attribute's statistics, from its weight, extremes, and the means m1 to m4 of the powers of (value - shift) / scale. #}
{% macro described(a, shift, scale) -%}
{% set m1, m2, m3, m4 = sql.powerable(a ~ '_m1'), a ~ '_m2', a ~ '_m3', a ~ '_m4' %}
{% set variance = '(%s - %s * %s)' % (m2, m1, m1) %}
{% set varies = '%s_max > %s_min AND %s > %s' % (a, a, variance, 1e-90 | double) %}
{{ a }}_count,
       least(greatest({{ shift }} + {{ scale }} * {{ m1 }}, {{ a }}_min), {{ a }}_max) AS {{ a }}_mean,
       CASE WHEN {{ varies }} THEN {{ scale }} * sqrt({{ variance }}) WHEN {{ a }}_count > 0 THEN 0 END AS {{ a }}_deviation,
       {{ a }}_min, {{ a }}_max,
       CASE WHEN {{ varies }} THEN ({{ m3 }} - 3 * {{ m1 }} * {{ variance }} - {{ m1 }} * {{ m1 }} * {{ m1 }}) / {{ variance }} / sqrt({{ variance }}) END AS {{ a }}_skewness,
       CASE WHEN {{ varies }} THEN ({{ m4 }} - {{ m1 }} * (4 * {{ m3 }} - {{ m1 }} * (6 * {{ m2 }} - 3 * {{ m1 }} * {{ m1 }}))) / {{ variance }} / {{ variance }} END AS {{ a }}_kurtosis
{%- endmacro %}

{# The columns of a level that follow its cell. #}
{% macro figures(layout, prefix='') -%}
{{ prefix }}first_rid, {{ prefix }}n, {{ prefix }}weight
{%- for column in layout.statistics if not column.endswith('distribution') %}, {{ prefix }}{{ column }}{% endfor %}
{%- endmacro %}

{# A query: the cells in `rows` as one cell for each value of `keys`. `more` are further aggregates by name. #}
{% macro merged(layout, rows, keys, more={}) -%}
{% set attributes = layout.attribute_keys %}
WITH children AS {{ sql.inline() }}(
    {{ rows }}
),
{% if attributes %}
spans AS (
    SELECT {{ keys | each }}, {{ attributes | each('min({}_min) AS {}_shift, nullif(max({}_max) - min({}_min), 0) AS {}_scale') }}
    FROM children
    GROUP BY {{ keys | each }}
),
scaled AS (
    SELECT c.*
{% for a in attributes %}
         , {{ sql.powerable('coalesce((%s_mean - %s_shift) / %s_scale, 0)' % (a, a, a)) }} AS {{ a }}_u
         , {{ sql.powerable('coalesce(%s_deviation / %s_scale, 0)' % (a, a)) }} AS {{ a }}_s
{% endfor %}
    FROM children AS c
    JOIN spans AS s ON {{ keys | each('s.{} = c.{}', ' AND ') }}
),
{% endif %}
sums AS (
    SELECT {{ keys | each }}, min(first_rid) AS first_rid, CAST(sum(n) AS BIGINT) AS n, sum(weight) AS weight
{% for name, aggregate in more.items() %}
         , {{ aggregate }} AS {{ name }}
{% endfor %}
{% for a in attributes %}
{% set u, s, skewness, kurtosis = (a ~ '_u', a ~ '_s', 'coalesce(%s_skewness, 0)' % a, 'coalesce(%s_kurtosis, 0)' % a) %}
         , sum({{ a }}_count) AS {{ a }}_count, min({{ a }}_min) AS {{ a }}_min, max({{ a }}_max) AS {{ a }}_max
         , sum({{ a }}_count * {{ u }}) / nullif(sum({{ a }}_count), 0) AS {{ a }}_m1
         , sum({{ a }}_count * ({{ s }} * {{ s }} + {{ u }} * {{ u }})) / nullif(sum({{ a }}_count), 0) AS {{ a }}_m2
         , sum({{ a }}_count * ({{ s }} * {{ s }} * ({{ skewness }} * {{ s }} + 3 * {{ u }}) + {{ u }} * {{ u }} * {{ u }})) / nullif(sum({{ a }}_count), 0) AS {{ a }}_m3
         , sum({{ a }}_count * ({{ s }} * {{ s }} * ({{ s }} * ({{ kurtosis }} * {{ s }} + 4 * {{ skewness }} * {{ u }}) + 6 * {{ u }} * {{ u }}) + {{ u }} * {{ u }} * {{ u }} * {{ u }})) / nullif(sum({{ a }}_count), 0) AS {{ a }}_m4
{% endfor %}
    FROM {{ 'scaled' if attributes else 'children' }}
    GROUP BY {{ keys | each }}
)
SELECT {{ keys | each }}, first_rid, n, weight{{ more | each(', {}', '') }}
{%- for a in attributes %},
       {{ described(a, a ~ '_min', '(%s_max - %s_min)' % (a, a)) }}
{%- endfor %}

FROM sums
{%- endmacro %}
