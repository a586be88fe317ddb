{% from 'inputs/number.sql' import number %}
{% macro matches(alias, end) -%}
{% set sides = [alias ~ '.' ~ id, sql.uncollated('source.' ~ end.name | name, end)] %}
{% if (end.kind == 'text') != (id.column.kind == 'text') %}{{ sql.as_text(sides[0]) }} = {{ sql.as_text(sides[1]) }}{% else %}{{ sides | each('{}', ' = ') }}{% endif %}
{%- endmacro %}
-- The user's distances, between the points that their ids name.
SELECT a.rid AS one, b.rid AS other, {{ number(value) }} AS distance
FROM (
{{ rows }}
) AS source
LEFT JOIN {{ points }} AS a ON {{ matches('a', ends[0]) }}
LEFT JOIN {{ points }} AS b ON {{ matches('b', ends[1]) }}
