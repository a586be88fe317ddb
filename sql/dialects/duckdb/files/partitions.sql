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
