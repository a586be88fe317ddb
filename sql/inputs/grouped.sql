-- The points, each with a group number and a weight.
SELECT p.*, {{ 'n.g' if numbers else '0' }} AS g{{ ', 1 AS w' if not roles.weight }}
FROM {{ points }} AS p
{% if numbers %}
JOIN {{ numbers }} AS n
  ON {% for group in roles.groups %}{{ sql.same('p.' ~ group, 'n.' ~ group) }}{{ ' AND ' if not loop.last }}{% endfor %}

{% endif %}
