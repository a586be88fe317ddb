{# DuckDB's own partitioning would look at the whole path, and not only below the root. #}

{% macro file_list(paths) %}[{% for path in paths %}{{ sql.text(path) }}{{ ', ' if not loop.last }}{% endfor %}]{% endmacro %}

{% macro file_options(keys) %}hive_partitioning = false{{ ", filename = '_sqlcluster_file'" if keys }}{% endmacro %}

{# As text. It is the same for all rows of a file, so DuckDB works it out once for each block. #}
{% macro partition(key, root, nulls) -%}
{% set below = "replace(substr(_sqlcluster_file, %d), '\\', '/')" % (root.rstrip('/\\') | length + 1) %}
{% set value = "split_part(split_part(%s, %s, 2), '/', 1)" % (below, sql.text('/' ~ key ~ '=')) %}
CASE WHEN {{ value }} NOT IN ({{ nulls | each("'{}'") }}) THEN url_decode({{ value }}) END
{%- endmacro %}

{% macro with_partitions(keys, root, nulls) -%}
*{{ ' EXCLUDE (_sqlcluster_file)' if keys }}{% for key, type in keys.items() %}, CAST({{ partition(key, root, nulls) }} AS {{ type }}) AS {{ key | name }}{% endfor %}
{%- endmacro %}

-- name: read_text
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

-- name: read_json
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

-- name: read_parquet
SELECT {{ with_partitions(keys, root, nulls) }}
FROM read_parquet({{ file_list(paths) }}, union_by_name = true, {{ file_options(keys) }})

-- name: has_arrow_schema
SELECT count(*) FROM parquet_kv_metadata({{ sql.text(path) }}) WHERE key = 'ARROW:schema'

-- name: named
SELECT {% for own, name in names.items() %}{{ own | name }} AS {{ name | name }}{{ ', ' if not loop.last }}{% endfor %}

FROM {{ rows }}
{% if limit is not none %}
LIMIT {{ limit }}
{% endif %}

-- name: faults
SELECT DISTINCT fault FROM {{ typed }} WHERE fault IS NOT NULL
