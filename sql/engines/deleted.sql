DELETE FROM {{ table }} AS kept
{% if change.gone %}
USING (
{{ change.gone }}
) AS gone
WHERE {% for key in change.keys %}{{ ' AND ' if not loop.first }}kept.{{ key | name }} = gone.{{ key | name }}{% endfor %}
{% endif %}
