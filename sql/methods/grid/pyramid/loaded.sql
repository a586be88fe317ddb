SELECT {{ layout.names.frame | name }} AS g
{% for column in (layout.group_keys + layout.frame_keys if level == 0 else layout.cell_keys + ['n', 'weight'] + layout.statistics) if not column.endswith('_distribution') %}
     , {{ 1 | double if column.startswith('unit_') and not layout.is_scaled else layout.names[column] | name }} AS {{ column }}
{% endfor %}
{% if level %}
     , CAST(0 AS BIGINT) AS first_rid
{% endif %}
FROM ({{ rows }}) AS stored_grid
WHERE {{ layout.names.level | name }} = {{ level }} AND {{ layout.names.frame | name }} IS NOT NULL
