DELETE FROM {{ table }} AS kept
USING (
{{ change.gone }}
) AS gone
WHERE {% for key in change.keys %}{{ ' AND ' if not loop.first }}kept.{{ key | name }} = gone.{{ key | name }}{% endfor %}
