{% for copy in copies %}
{% set own = roles[loop.index0] %}
SELECT {{ loop.index0 }} AS side, rid AS own_rid, {{ (own.groups + own.values) | each }} FROM {{ copy.table }}
{{ 'UNION ALL' if not loop.last }}
{% endfor %}
