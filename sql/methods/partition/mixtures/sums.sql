-- For each component: its rows' weight, their log density, and their offsets and products of offsets.
SELECT g, j, sum(pull) AS weight, sum(pull * log_density) AS log_density,
       {{ range(space.columns | length) | each('sum(pull * e{}) AS first{}') }}
{% for a, b in pairs %}
     , sum(pull * e{{ a }} * e{{ b }}) AS second{{ a }}_{{ b }}
{% endfor %}
FROM (
    SELECT *, w * degree AS pull
    FROM (
{{ degrees }}
    ) AS degrees
) AS pulls
GROUP BY g, j
