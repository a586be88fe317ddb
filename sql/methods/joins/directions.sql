SELECT one, other, distance FROM {{ pairs }}
{% if both %}
UNION ALL
SELECT other, one, distance FROM {{ pairs }}
{% endif %}
