SELECT {{ columns | map('name') | each("coalesce(max(length(ltrim(CAST({} AS VARCHAR), '-'))), 0) <= 38") }}
FROM (
{{ rows }}
) AS written
