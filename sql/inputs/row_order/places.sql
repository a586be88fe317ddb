SELECT {% for id in ids %}{{ id }} AS id{{ loop.index0 }}, {% endfor %}{{ place }} AS place
FROM {{ table }}
