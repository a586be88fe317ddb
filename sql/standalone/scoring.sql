-- A saved model as one query that labels a table. Users receive this text, so notes that are not
-- for them are in Jinja's brackets.

{% from 'inputs/macros.sql' import in_form %}

-- name: groups
-- The model's groups, as text.
SELECT g
{% for field in snapshot.roles.groups %}
     , {{ sql.as_text(field) }} AS {{ field }}
{% endfor %}
FROM {{ snapshot.groups }}
ORDER BY g

-- name: values
{# A table of the model, as literals. #}
SELECT * FROM (VALUES
{% for row in rows %}
    ({{ row | each }}){{ ',' if not loop.last }}
{% endfor %}
) AS given ({{ names | each }}){{ ' WHERE FALSE' if is_empty }}

-- name: scored_rows
{# The rows to label, read as the model's own were. #}
SELECT row_number() OVER (ORDER BY {{ ids | map('name') | each('source.{}') }}) AS rid
{% for id in ids %}
     , source.{{ id | name }} AS key{{ loop.index0 }}
{% endfor %}
{% for field in roles.groups %}
     , source.{{ field.column.name | name }} AS {{ field }}
{% endfor %}
{% for field in roles.read %}
     , {{ in_form(field, takes_gaps) }} AS {{ field }}
{% endfor %}
FROM {{ rows }} AS source

-- name: scoring
-- Labels by a model from sqlcluster. Ids must be unique.
-- A row with a missing value or a new group has NULL.
WITH
{% for name, select in named.items() %}
{{ name }} AS {{ sql.subquery(select) }}{{ ',' if not loop.last }}
{% endfor %}
SELECT {% for id in ids %}p.key{{ loop.index0 }} AS {{ id | name }}, {% endfor %}
{% for column, name in added.items() %}
{{ ', ' if not loop.first }}l.{{ column }} AS {{ name | name }}
{%- endfor %}

FROM {{ points }} AS p
JOIN {{ labelled }} AS l ON l.rid = p.rid
