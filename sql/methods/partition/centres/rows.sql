{% from 'inputs/weights.sql' import on_grain %}
SELECT rid, {{ 'g, ' if snapshot.groups }}{{ (weight or on_grain(snapshot)) ~ ' AS w, ' if weight or snapshot.roles.weight }}{{ space.columns | each }}
FROM ({{ snapshot.usable_rows }}) AS usable
{% if ordered %}
ORDER BY {{ 'g, ' if snapshot.groups }}rid
{% endif %}
