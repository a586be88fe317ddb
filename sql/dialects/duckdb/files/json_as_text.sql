SELECT *
{% if mixed %}
    REPLACE ({{ mixed | map('name') | each("{} ->> '$' AS {}") }})
{% endif %}
FROM {{ rows }}
