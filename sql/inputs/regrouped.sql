-- New rows, each with the number that its group had. That is NULL for a new group.
SELECT p.*, {{ 'n.g' if numbers else '0' }} AS g{{ ', 1 AS w' if not roles.weight }}
FROM {{ points }} AS p
{% if numbers %}
LEFT JOIN {{ numbers }} AS n
  ON {% for new in roles.groups %}
{% set differ = (new.column.kind == 'text') != (fitted.groups[loop.index0].column.kind == 'text') %}
{{ sql.same(sql.as_text('p.' ~ new), sql.as_text('n.' ~ new)) if differ else sql.same('p.' ~ new, 'n.' ~ new) }}{{ ' AND ' if not loop.last }}{% endfor %}

{% endif %}
