-- STING: the moments of an attribute `a`, and how those of several cells are merged.

{# Its statistics, from its weight, its extremes, and the means m1 to m4 of the powers of
   (value - shift) / scale. #}
{% macro described(a, shift, scale) -%}
{% set m1, m2, m3, m4 = sql.powerable(a ~ '_m1'), a ~ '_m2', a ~ '_m3', a ~ '_m4' %}
{% set variance %}({{ m2 }} - {{ m1 }} * {{ m1 }}){% endset %}
{% set varies %}{{ a }}_max > {{ a }}_min AND {{ variance }} > {{ 1e-90 | double }}{% endset %}
{{ a }}_count,
       least(greatest({{ shift }} + {{ scale }} * {{ m1 }}, {{ a }}_min), {{ a }}_max)
       AS {{ a }}_mean,
       CASE WHEN {{ varies }} THEN {{ scale }} * sqrt({{ variance }})
            WHEN {{ a }}_count > 0 THEN 0 END AS {{ a }}_deviation,
       {{ a }}_min, {{ a }}_max,
       CASE WHEN {{ varies }}
            THEN ({{ m3 }} - 3 * {{ m1 }} * {{ variance }} - {{ m1 }} * {{ m1 }} * {{ m1 }})
                 / {{ variance }} / sqrt({{ variance }}) END AS {{ a }}_skewness,
       CASE WHEN {{ varies }}
            THEN ({{ m4 }} - {{ m1 }} * (4 * {{ m3 }} - {{ m1 }}
                                         * (6 * {{ m2 }} - 3 * {{ m1 }} * {{ m1 }})))
                 / {{ variance }} / {{ variance }} END AS {{ a }}_kurtosis
{%- endmacro %}

{# A query: the cells that the caller selects, as one cell for each value of `keys`. `more` are
   further aggregates by name. A child's mean is `u` and its deviation `s`, on the parent's span. #}
{% macro merged(layout, keys, more={}) -%}
{% set attributes = layout.attribute_keys %}
WITH children AS {{ sql.inline() }}(
{{ caller() -}}
),
{% if attributes %}
spans AS (
    SELECT {{ keys | each }}
{% for a in attributes %}
         , min({{ a }}_min) AS {{ a }}_shift
         , nullif(max({{ a }}_max) - min({{ a }}_min), 0) AS {{ a }}_scale
{% endfor %}
    FROM children
    GROUP BY {{ keys | each }}
),
scaled AS (
    SELECT c.*
{% for a in attributes %}
         , {{ sql.powerable('coalesce((%s_mean - %s_shift) / %s_scale, 0)' % (a, a, a)) }}
           AS {{ a }}_u
         , {{ sql.powerable('coalesce(%s_deviation / %s_scale, 0)' % (a, a)) }} AS {{ a }}_s
{% endfor %}
    FROM children AS c
    JOIN spans AS s ON {{ keys | each('s.{} = c.{}', ' AND ') }}
),
{% endif %}
sums AS (
    SELECT {{ keys | each }}, min(first_rid) AS first_rid, CAST(sum(n) AS BIGINT) AS n,
           sum(weight) AS weight
{% for name, aggregate in more.items() %}
         , {{ aggregate }} AS {{ name }}
{% endfor %}
{% for a in attributes %}
{% set n, u, s = a ~ '_count', a ~ '_u', a ~ '_s' %}
         , sum({{ n }}) AS {{ n }}, min({{ a }}_min) AS {{ a }}_min, max({{ a }}_max) AS {{ a }}_max
         , sum({{ n }} * {{ u }}) / nullif(sum({{ n }}), 0) AS {{ a }}_m1
         , sum({{ n }} * ({{ s }} * {{ s }} + {{ u }} * {{ u }}))
           / nullif(sum({{ n }}), 0) AS {{ a }}_m2
         , sum({{ n }} * ({{ s }} * {{ s }}
                          * (coalesce({{ a }}_skewness, 0) * {{ s }} + 3 * {{ u }})
                          + {{ u }} * {{ u }} * {{ u }}))
           / nullif(sum({{ n }}), 0) AS {{ a }}_m3
         , sum({{ n }} * ({{ s }} * {{ s }}
                          * ({{ s }} * (coalesce({{ a }}_kurtosis, 0) * {{ s }}
                                        + 4 * coalesce({{ a }}_skewness, 0) * {{ u }})
                             + 6 * {{ u }} * {{ u }})
                          + {{ u }} * {{ u }} * {{ u }} * {{ u }}))
           / nullif(sum({{ n }}), 0) AS {{ a }}_m4
{% endfor %}
    FROM {{ 'scaled' if attributes else 'children' }}
    GROUP BY {{ keys | each }}
)
SELECT {{ keys | each }}, first_rid, n, weight{{ more | each(', {}', '') }}
{% for a in attributes %}
     , {{ described(a, a ~ '_min', '(%s_max - %s_min)' % (a, a)) }}
{% endfor %}
FROM sums
{% endmacro %}
