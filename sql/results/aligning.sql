{% from 'inputs/macros.sql' import label %}

-- name: wide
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

-- name: faults
SELECT {% for part in parts %}{{ ', ' if not loop.first }}count(CASE WHEN n{{ loop.index0 }} > CASE WHEN {{ range(part.ids | length) | each('id{} IS NULL', ' OR ') }} THEN 0 ELSE 1 END THEN 1 END){% endfor %}

FROM {{ wide }}

-- name: named
SELECT {% for key in keys %}{{ ', ' if not loop.first }}l.id{{ loop.index0 }} AS {{ key.name | name }}{% endfor %}

{% for column in others %}
     , s.{{ column.name | name }}
{% endfor %}
{% for run in runs %}
     , l.l{{ loop.index0 }} AS {{ run | name }}
{% endfor %}
FROM {{ wide }} AS l
{% if others %}
LEFT JOIN (
{{ rows }}
) AS s ON {% for key in keys %}{% set own = sql.uncollated('s.' ~ key.name | name, key) %}{{ ' AND ' if not loop.first }}{{ sql.as_text(own) if as_text[loop.index0] else own }} = l.id{{ loop.index0 }}{% endfor %}
{% endif %}
