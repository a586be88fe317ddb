{% for copy in copies %}
SELECT {{ loop.index0 }} AS side, rid AS own_rid, {{ fields | each }} FROM {{ copy.table }}
{{ 'UNION ALL' if not loop.last }}
{% endfor %}
