SELECT {% for name in names %}{{ ', ' if not loop.first }}c{{ loop.index0 }} AS {{ name | name }}{% endfor %} FROM {{ rows }}
