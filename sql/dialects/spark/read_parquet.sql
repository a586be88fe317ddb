SELECT * FROM parquet.{{ location | name }}
{% if is_split %}
{# Spark would read the largest file first. #}
ORDER BY _metadata.file_path, _metadata.row_index
{% endif %}
