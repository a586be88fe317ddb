{% from 'inputs/labels.sql' import label %}
{% set ids = range(as_text | length) %}
-- A row for each id, with its label in each labelling and how often that has it.
SELECT {{ ids | each('id{}') }}
{% for part in parts %}
     , min(l{{ loop.index0 }}) AS l{{ loop.index0 }}, count(CASE WHEN run = {{ loop.index0 }} THEN 1 END) AS n{{ loop.index0 }}
{% endfor %}
FROM (
{% for part in parts %}
{% set run = loop.index0 %}
    SELECT {{ run }} AS run
{% for id in part.ids %}
{% set own = sql.uncollated(id.name | name, id) %}
         , {{ sql.as_text(own) if as_text[loop.index0] else own }} AS id{{ loop.index0 }}
{% endfor %}
{% for other in parts %}
{% set is_whole = other.label.kind == 'integer' %}
{% set value = label(part.label.name | name, part.label) if loop.index0 == run else 'NULL' %}
         , {{ 'CAST(%s AS BIGINT)' % value if is_whole else sql.as_text(value) }} AS l{{ loop.index0 }}
{% endfor %}
    FROM (
{{ part.rows.select }}
    ) AS labelling
{{ '    UNION ALL' if not loop.last }}
{% endfor %}
) AS stacked
GROUP BY {{ ids | each('id{}') }}
