{% set union = joiner('UNION ALL\n') %}
{% for table, pending in settled %}
{{ union() }}SELECT one, other, distance, completes FROM {{ table }} AS n WHERE {{ sql.absent('n.one', pending, 'rid') }}
{% endfor %}
{% if last %}
{{ union() }}SELECT one, other, distance, completes
FROM (
{{ last }}
) AS found
{% endif %}
