{% from 'inputs/rounding.sql' import if_spread %}
{# A power of two that is at least `size`. Dividing by it loses nothing. #}
{% macro unit(size) -%}
CASE WHEN {{ size }} > 0 THEN power({{ 2 | double }}, floor(ln({{ sql.as_double(size) }}) / {{ 0.6931471805599453 | double }} + {{ 1.3 | double }})) ELSE 1 END
{%- endmacro %}
{# The sum of values between 0 and 1, as two sums of 31-bit integers. #}
{% macro exact_sum(value) -%}
{% set shifted = '(%s * %s)' % (value, 2147483648 | double) %}
({{ sql.as_double('sum(CAST(floor(%s) AS BIGINT))' % shifted) }}
        + {{ sql.as_double('sum(CAST(floor((%s - floor(%s)) * %s) AS BIGINT))' % (shifted, shifted, 2147483648 | double)) }} / {{ 2147483648 | double }})
{%- endmacro %}
-- The weighted mean of each column for each {{ key }}, ignoring NULLs.
-- Float sums depend on the order of their terms, so these are summed as integers.
{# With `noise`, also each column's unit, which is NULL where it has no spread. #}
WITH weighed AS (
    SELECT {{ key }}, w{{ columns | each(', {}', '') }}
    FROM (
{{ rows }}
    ) AS given
    WHERE w > 0
),
units AS (
    SELECT {{ key }}, {{ unit('hi_w') }} AS unit_w
{% for column in columns %}
         , lo_{{ column }}, {{ unit('(hi_%s - lo_%s)' % (column, column)) }} AS unit_{{ column }}
{% if noise is defined %}
         , {{ if_spread('lo_' ~ column, 'hi_' ~ column, noise[column], 1, 0) }} AS varies_{{ column }}
{% endif %}
{% endfor %}
    FROM (
        SELECT {{ key }}, max(w) AS hi_w{{ columns | each(', min({}) AS lo_{}, max({}) AS hi_{}', '') }}
        FROM weighed
        GROUP BY {{ key }}
    ) AS ends
),
shares AS (
    SELECT units.*, w / unit_w AS share
           {{ columns | each(', w / unit_w * (({} - lo_{}) / unit_{}) AS part_{}', '') }}
    FROM weighed
    JOIN units ON units.{{ key }} = weighed.{{ key }}
)
SELECT {{ key }}
{% for column in columns %}
     , min(lo_{{ column }}) + min(unit_{{ column }}) * ({{ exact_sum('part_' ~ column) }}
        / nullif({{ exact_sum('CASE WHEN part_%s IS NOT NULL THEN share END' % column) }}, 0)) AS {{ column }}
{% if noise is defined %}
     , nullif(min(unit_{{ column }} * varies_{{ column }}), 0) AS unit_{{ column }}
{% endif %}
{% endfor %}
     , min(unit_w) * {{ exact_sum('share') }} / {{ 2147483648 | double }} AS total_weight
FROM shares
GROUP BY {{ key }}
