-- Several labellings of the same rows, side by side. The ids are `id0, …` and the labels `l0, …`.
{% from 'inputs/macros.sql' import label %}

{% macro key(value, column, is_text) -%}
{{ sql.as_text(sql.uncollated(value, column)) if is_text else sql.uncollated(value, column) }}
{%- endmacro %}

{% macro typed(value, column) -%}
{{ 'CAST(%s AS BIGINT)' % value if column.kind == 'integer' else sql.as_text(value) }}
{%- endmacro %}

-- name: wide
-- A row for each id, with its label in each labelling and how often that has it.
SELECT {{ ids | each('id{}') }},
       {{ runs | each('min(l{}) AS l{}, count(CASE WHEN run = {} THEN 1 END) AS n{}') }}
FROM (
{% for part in parts %}
    SELECT {{ loop.index0 }} AS run
{% for id in part.ids %}
         , {{ key(id.name | name, id, as_text[loop.index0]) }} AS id{{ loop.index0 }}
{% endfor %}
{% for other in parts %}
         , {{ typed(label(part.label.name | name, part.label) if other is sameas part else 'NULL',
                    other.label) }} AS l{{ loop.index0 }}
{% endfor %}
    FROM {{ sql.subquery(part.rows.select) }} AS labelling
{{ '    UNION ALL' if not loop.last }}
{% endfor %}
) AS stacked
GROUP BY {{ ids | each('id{}') }}

-- name: faults
-- For each labelling, how many of its ids are repeated or NULL.
SELECT {{ runs | each('count(CASE WHEN n{} > most THEN 1 END)') }}
FROM (
    SELECT *, CASE WHEN {{ ids | each('id{} IS NULL', ' OR ') }} THEN 0 ELSE 1 END AS most
    FROM {{ wide }}
) AS allowed

-- name: named
-- The same under the user's names, with any other columns of the first labelling's rows.
SELECT {{ columns | aliased }}
FROM {{ wide }} AS l
{% if has_others %}
LEFT JOIN {{ sql.subquery(rows) }} AS s ON TRUE
{% for id in keys %}
  AND {{ key('s.' ~ id.name | name, id, as_text[loop.index0]) }} = l.id{{ loop.index0 }}
{% endfor %}
{% endif %}
