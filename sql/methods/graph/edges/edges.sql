{% from 'inputs/number.sql' import number %}
-- The ends of each edge, and its value.
SELECT
{% for end in ends %}
{% set column = sql.uncollated('source.' ~ end.name | name, end) %}
       {{ sql.as_text(column) if as_text else column }} AS {{ 'ab'[loop.index0] }},
{% endfor %}
       {{ number(value) if value else 1 | double }} AS value
FROM (
{{ rows }}
) AS source
