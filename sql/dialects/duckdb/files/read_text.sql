{% from 'files/partitions.sql' import file_list, file_options, partition %}
-- The cells of CSV files as c0, c1 and so on, and then their partitions.
SELECT {{ range(width) | each('c{}') }}{% for key in keys %}, {{ partition(key, root, nulls) }} AS c{{ width + loop.index0 }}{% endfor %}

FROM read_csv(
    {{ file_list(paths) }}, auto_detect = false, header = {{ has_header }}, {{ file_options(keys) }},
    delim = {{ sql.text(delimiter) }}, quote = '"', escape = '"', max_line_size = 8000000,
{% if is_tidy %}
    new_line = '\n',
{% endif %}
    compression = '{{ compression }}',
    columns = { {{ range(width) | each("'c{}': 'VARCHAR'") }} }
)
{% if not is_tidy %}
WHERE coalesce({{ range(width) | each('c{}') }}) IS NOT NULL
{% endif %}
