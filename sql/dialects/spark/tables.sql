-- name: read_parquet
SELECT * FROM parquet.{{ location | name }}
{% if is_split %}
{# Spark would read the largest file first. #}
ORDER BY _metadata.file_path, _metadata.row_index
{% endif %}

-- name: changed_rows
{% set names = columns | map('name') | each %}
-- A row that did not come back from the other table as it went in, if there is one.
SELECT 1
FROM (SELECT {{ names }} FROM {{ ours }} EXCEPT ALL SELECT {{ names }} FROM {{ theirs }})
LIMIT 1
