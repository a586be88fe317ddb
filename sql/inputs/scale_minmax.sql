{% from 'inputs/rounding.sql' import spread_between %}
-- The minimum and the range in each group. A constant column is only shifted.
SELECT g
{% for value, share in values.items() %}
     , min({{ value }}) AS centre_{{ value }}, {{ spread_between('min(%s)' % value, 'max(%s)' % value, share) }} AS spread_{{ value }}
{% endfor %}
FROM ({{ rows }}) AS p
GROUP BY g
