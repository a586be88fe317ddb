-- The different values of each column of text.
{% for column in columns %}
SELECT DISTINCT {{ loop.index0 }} AS place, {{ column }} AS value FROM ({{ snapshot.usable_rows }}) AS usable WHERE {{ column }} IS NOT NULL
{{ 'UNION ALL' if not loop.last }}
{% endfor %}
