{% from 'files/partitions.sql' import file_list, file_options, partition %}
-- The cells of CSV files as c0, c1 and so on, and then their partitions.
SELECT {{ range(width) | each('c{}') }}{% for key in keys %}, {{ partition(key, root, nulls) }} AS c{{ width + loop.index0 }}{% endfor %}

FROM read_csv(
    {{ file_list(paths) }}, auto_detect = false, header = {{ has_header }}, {{ file_options(keys) }},
    delim = {{ sql.text(delimiter) }}, quote = '"', escape = '"',
{% if is_tidy %}
    new_line = '\n', max_line_size = 8000000,
{% endif %}
    compression = '{{ compression }}',
    columns = { {% for place in range(width) %}'c{{ place }}': '{{ 'DOUBLE' if place in floats else 'VARCHAR' }}'{{ ', ' if not loop.last }}{% endfor %} }
)
