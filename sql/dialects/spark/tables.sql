-- Spark's own reading of files, and the trial of a save.

-- name: read_parquet
-- The rows of Parquet files, in the order of the files.
SELECT * FROM parquet.{{ location | name }}
{% if is_split %}
{# Spark would read the largest file first. #}
ORDER BY _metadata.file_path, _metadata.row_index
{% endif %}

-- name: changed_rows
-- A row that did not come back from the other table as it went in, if there is one.
SELECT 1
FROM (SELECT {{ columns | map('name') | each }} FROM {{ ours }}
      EXCEPT ALL SELECT {{ columns | map('name') | each }} FROM {{ theirs }})
LIMIT 1
