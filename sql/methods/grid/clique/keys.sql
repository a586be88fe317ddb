{% macro key(place, columns, strides) -%}
{{ place }}{% for column in columns %} + CAST(c{{ column }} AS BIGINT) * {{ strides[loop.index0] }}{% endfor %}
{%- endmacro %}

{# A query with each row once for each subspace, and the key of its unit there. #}
{% macro in_units(search, subspaces, carried) -%}
{% if search.scans_each_subspace %}
{% for dims in subspaces %}{{ '\n        UNION ALL ' if not loop.first }}SELECT g, {{ carried }}, {{ key(loop.index0, dims, search.strides) }} AS unit FROM {{ search.cells }}{% endfor %}
{% else %}
{% set keys %}{% for dims in subspaces %}

            {{ key(loop.index0, dims, search.strides) }}{{ ',' if not loop.last }}{% endfor %}{% endset %}
SELECT g, {{ carried }}, {{ sql.elements(sql.list_of(keys)) }} AS unit
        FROM {{ search.cells }}
{%- endif %}
{%- endmacro %}
