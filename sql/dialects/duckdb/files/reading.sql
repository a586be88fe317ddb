-- Reading files. `keys` are the partitions that the folders below their root name.

{# DuckDB's own partitioning would look at the whole path, and not only below the root. #}
{% macro file_options() -%}
hive_partitioning = false{{ ", filename = '_sqlcluster_file'" if keys }}
{%- endmacro %}

{% macro folder_value(key) -%}
split_part(split_part(replace(substr(_sqlcluster_file, {{ below_root }}), '\', '/'),
                      {{ sql.text('/' ~ key ~ '=') }}, 2), '/', 1)
{%- endmacro %}

{# As text. It is the same for all rows of a file, so DuckDB works it out once for each block. #}
{% macro partition(key) -%}
CASE WHEN {{ folder_value(key) }} NOT IN ({{ sql.texts(nulls) }})
     THEN url_decode({{ folder_value(key) }}) END
{%- endmacro %}

{% macro with_partitions() -%}
*{{ ' EXCLUDE (_sqlcluster_file)' if keys }}
{%- for key, type in keys.items() %}, CAST({{ partition(key) }} AS {{ type }}) AS {{ key | name }}
{%- endfor %}
{%- endmacro %}

-- name: read_text
-- The cells of CSV files as c0, c1 and so on, and then their partitions.
SELECT {{ range(width) | each('c{}') }}
{% for key in keys %}
     , {{ partition(key) }} AS c{{ width + loop.index0 }}
{% endfor %}
FROM read_csv(
    [{{ sql.texts(paths) }}], auto_detect = false, header = {{ has_header }}, {{ file_options() }},
    delim = {{ sql.text(delimiter) }}, quote = '"', escape = '"',
{% if is_tidy %}
    new_line = '\n', max_line_size = 8000000,
{% endif %}
    compression = '{{ compression }}',
    columns = {
{% for place in range(width) %}
        'c{{ place }}': '{{ 'DOUBLE' if place in floats else 'VARCHAR' }}'{{ ',' if not loop.last }}
{% endfor %}
    }
)

-- name: read_json
-- The objects in JSON files: in these types, or in those that all their values suggest.
SELECT {{ with_partitions() }}
FROM read_json(
    [{{ sql.texts(paths) }}], records = true, {{ file_options() }},
{% if types %}
    format = 'auto', columns = {
{% for name, type in types.items() %}
        {{ sql.text(name) }}: {{ sql.text(type) }}{{ ',' if not loop.last }}
{% endfor %}
    }
{% else %}
    sample_size = -1, maximum_sample_files = -1, union_by_name = true,
    map_inference_threshold = -1, field_appearance_threshold = 0
{% endif %}
)

-- name: read_parquet
-- The rows of Parquet files, which share columns by name.
SELECT {{ with_partitions() }}
FROM read_parquet([{{ sql.texts(paths) }}], union_by_name = true, {{ file_options() }})

-- name: has_arrow_schema
-- Whether a Parquet file has the notes of the frame that it was written from.
SELECT count(*) FROM parquet_kv_metadata({{ sql.text(path) }}) WHERE key = 'ARROW:schema'

-- name: named
-- Some columns under other names.
SELECT
{% for own, name in names.items() %}
    {{ own | name }} AS {{ name | name }}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ rows }}
{% if limit is not none %}
LIMIT {{ limit }}
{% endif %}
