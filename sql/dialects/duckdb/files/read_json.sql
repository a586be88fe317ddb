{% from 'files/partitions.sql' import file_list, file_options, with_partitions %}
SELECT {{ with_partitions(keys, root, nulls) }}
FROM read_json(
    {{ file_list(paths) }}, records = true, {{ file_options(keys) }},
{% if types %}
    format = 'auto', columns = { {% for name, type in types.items() %}{{ sql.text(name) }}: {{ sql.text(type) }}{{ ', ' if not loop.last }}{% endfor %} }
{% else %}
    sample_size = -1, maximum_sample_files = -1, union_by_name = true,
    map_inference_threshold = -1, field_appearance_threshold = 0
{% endif %}
)
