{% from 'inputs/rounding.sql' import spread_between %}
-- The minimum and the range in each group. A constant column is only shifted.
SELECT g
{% for value, share in values.items() %}
     , lo_{{ value }} AS centre_{{ value }}, {{ spread_between('lo_' ~ value, 'hi_' ~ value, share) }} AS spread_{{ value }}
{% endfor %}
FROM (
    SELECT g, {{ values | each('min({}) AS lo_{}, max({}) AS hi_{}') }}
    FROM ({{ rows }}) AS p
    GROUP BY g
) AS ends
