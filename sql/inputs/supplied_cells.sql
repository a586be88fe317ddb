-- Enough rows to tell whether the distances are a square matrix.
SELECT {{ rows.columns | map(attribute='name') | map('name') | each('source.{}') }}
FROM (
{{ rows.select }}
) AS source
LIMIT {{ most }}
