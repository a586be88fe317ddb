{% from 'inputs/number.sql' import number %}
-- The ends of each edge, and whether it passes the threshold. A missing value does not.
SELECT
{% for end in ends %}
{% set column = 'source.' ~ end.name | name %}
       {{ sql.as_text(column) if as_text else column }} AS {{ 'ab'[loop.index0] }},
{% endfor %}
       {{ 'coalesce(%s %s %s, FALSE)' % (number(value), comparison, threshold | double) if value else 'TRUE' }} AS kept
FROM (
{{ rows }}
) AS source
