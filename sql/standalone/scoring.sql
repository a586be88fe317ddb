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
