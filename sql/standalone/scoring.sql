{% from 'inputs/macros.sql' import in_form %}

-- name: scoring
-- Labels by a model from sqlcluster. Ids must be unique. A row with a missing value or a new group has NULL.
WITH
{% for name, select in named.items() %}
{{ name }} AS (
{{ select }}
){{ ',' if not loop.last }}
{% endfor %}
SELECT {% for id in ids %}p.key{{ loop.index0 }} AS {{ id | name }}, {% endfor %}{% for column, name in added.items() %}{{ ', ' if not loop.first }}l.{{ column }} AS {{ name | name }}{% endfor %}

FROM {{ points }} AS p
JOIN {{ labelled }} AS l ON l.rid = p.rid

-- name: scored_rows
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

-- name: groups
SELECT g{% for field in snapshot.roles.groups %}, {{ sql.as_text(field) }} AS {{ field }}{% endfor %} FROM {{ snapshot.groups }} ORDER BY g

-- name: values
SELECT * FROM (VALUES
{% for row in rows %}
    ({{ row | each }}){{ ',' if not loop.last }}
{% endfor %}
) AS given ({{ names | each }}){{ ' WHERE FALSE' if is_empty }}

-- name: list_cell
hash(list_transform(further, lambda e: CASE WHEN abs(e / side) < 1e9 THEN [floor(e / side)] ELSE [e, e] END))

-- name: list_distance
{% set three = '(A.v0 - B.v0) * (A.v0 - B.v0) + (A.v1 - B.v1) * (A.v1 - B.v1) + (A.v2 - B.v2) * (A.v2 - B.v2)' | replace('A', a) | replace('B', b) %}
sqrt(CASE WHEN {{ a }}.further IS NULL THEN {{ three }}
          ELSE list_reduce(list_prepend({{ three }}, list_transform(list_zip({{ a }}.further, {{ b }}.further), lambda e: (e[1] - e[2]) * (e[1] - e[2]))), lambda total, term: total + term) END)
