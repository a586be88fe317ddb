{% from 'inputs/weights.sql' import total_weight %}
{% from 'methods/density/hills/bin.sql' import bin_of %}
{% set fine = 16777216 | double %}
-- Each populated bin with its mean. Places within it are whole numbers, whose sum has no order.
SELECT g, min(rid) AS first_rid, count(*) AS copies, {{ total_weight(snapshot) }} AS weight
{% for x in snapshot.axes %}
{% if side %}
     , bin_{{ x }}, CASE WHEN min({{ x }}) = max({{ x }}) THEN min({{ x }}) ELSE {{ side | double }} * (bin_{{ x }}
        + floor(sum(w * floor(({{ x }} / {{ side | double }} - bin_{{ x }}) * {{ fine }} + 0.5)) / sum(w) + {{ 0.4321 | double }}) / {{ fine }}) END AS {{ x }}
{% else %}
     , bin_{{ x }}, bin_{{ x }} AS {{ x }}
{% endif %}
{% endfor %}
FROM (
    SELECT *{% for x in snapshot.axes %}, {{ bin_of(x, side) }} AS bin_{{ x }}{% endfor %}

    FROM ({{ snapshot.usable_rows }}) AS usable
) AS binned
GROUP BY g, {{ snapshot.axes | each('bin_{}') }}
