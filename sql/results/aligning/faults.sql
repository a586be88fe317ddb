SELECT {% for part in parts %}{{ ', ' if not loop.first }}count(CASE WHEN n{{ loop.index0 }} > CASE WHEN {{ range(part.ids | length) | each('id{} IS NULL', ' OR ') }} THEN 0 ELSE 1 END THEN 1 END){% endfor %}

FROM {{ wide }}
