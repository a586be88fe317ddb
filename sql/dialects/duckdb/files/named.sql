SELECT {% for own, name in names.items() %}{{ own | name }} AS {{ name | name }}{{ ', ' if not loop.last }}{% endfor %}

FROM {{ rows }}
{% if limit is not none %}
LIMIT {{ limit }}
{% endif %}
