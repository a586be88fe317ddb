{% from 'files/partitions.sql' import file_list, file_options, with_partitions %}
SELECT {{ with_partitions(keys, root, nulls) }}
FROM read_parquet({{ file_list(paths) }}, union_by_name = true, {{ file_options(keys) }})
