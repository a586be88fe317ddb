SELECT {% for name in names %}{{ ', ' if not loop.first }}id{{ loop.index0 }} AS {{ name | name }}{% endfor %} FROM {{ rows }}
