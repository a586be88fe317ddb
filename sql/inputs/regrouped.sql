-- New rows, each with the number that its group had. That is NULL for a new group.
SELECT p.*, {{ 'n.g' if numbers else '0' }} AS g{{ ', 1 AS w' if not roles.weight }}
FROM {{ points }} AS p
{% if numbers %}
LEFT JOIN {{ numbers }} AS n
  ON {% for new in roles.groups %}
{% set old = fitted.groups[loop.index0].column %}
{{ sql.same(sql.comparable('p.' ~ new, new.column, old), sql.comparable('n.' ~ new, old, new.column)) }}{{ ' AND ' if not loop.last }}{% endfor %}

{% endif %}
