{# The cell of a row `p` along one value. The last interval holds the frame's upper edge too. #}
{% macro cell(frames, value, intervals) -%}
{% set low, high = ('f.lo_' ~ value, 'f.hi_' ~ value) if frames.table else (frames.only['lo_' ~ value] | double, frames.only['hi_' ~ value] | double) %}
{% set place = '(p.%s - %s) * %d / (%s - %s)' % (value, low, intervals, high, low) %}
{% set last = 'CASE WHEN p.%s <= %s THEN %d ELSE 1e12 END' % (value, high, intervals - 1) if frames.is_open else intervals - 1 %}
CAST(floor(least({{ 'greatest(%s, -1e12)' % place if frames.is_open else place }}, {{ last }})) AS BIGINT)
{%- endmacro %}

{# A query of the usable rows, each with its cell as c0, c1 and so on. #}
{% macro in_cells(snapshot, frames, intervals) -%}
SELECT p.*{% for value in frames.values %},
           {{ cell(frames, value, intervals) }} AS c{{ loop.index0 }}{% endfor %}

    FROM ({{ snapshot.usable_rows }}) AS p
{%- if frames.table %}

    JOIN {{ frames.table }} AS f ON f.g = p.g
{%- endif %}
{%- endmacro %}

{# Where the edge with this number lies along one value. #}
{% macro edge(frames, value, number, intervals) -%}
{% set low, high = ('f.lo_' ~ value, 'f.hi_' ~ value) if frames.table else (frames.only['lo_' ~ value] | double, frames.only['hi_' ~ value] | double) %}
({{ low }} + ({{ high }} - {{ low }}) * ({{ number }}) / {{ intervals }})
{%- endmacro %}
