-- A token for each bundle of columns: its number and its values. Adding 0 turns -0 into 0.
{% for bundle in bundles %}
SELECT rid, g, concat_ws('|', '{{ loop.index }}'{% for column in bundle %}, {{ sql.as_text(column ~ ' + 0' if column in numeric else column) }}{% endfor %}) AS token
FROM ({{ rows }}) AS side
{{ 'UNION ALL' if not loop.last }}
{% endfor %}
