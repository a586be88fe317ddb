SELECT {% for key in keys %}{{ ', ' if not loop.first }}l.id{{ loop.index0 }} AS {{ key.name | name }}{% endfor %}

{% for column in others %}
     , s.{{ column.name | name }}
{% endfor %}
{% for run in runs %}
     , l.l{{ loop.index0 }} AS {{ run | name }}
{% endfor %}
FROM {{ wide }} AS l
{% if others %}
LEFT JOIN (
{{ rows }}
) AS s ON {% for key in keys %}{% set own = sql.uncollated('s.' ~ key.name | name, key) %}{{ ' AND ' if not loop.first }}{{ sql.as_text(own) if as_text[loop.index0] else own }} = l.id{{ loop.index0 }}{% endfor %}
{% endif %}
