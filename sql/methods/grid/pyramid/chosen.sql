{% from 'methods/grid/pyramid/moments.sql' import figures %}
{% for cells in levels %}
SELECT g, {{ figures(layout) }}, {{ 'TRUE AS is_inside, TRUE AS counts' if are_regions else 'is_inside, counts' }} FROM {{ cells }}
{{ 'WHERE is_inside\nUNION ALL' if not loop.last }}
{% endfor %}
