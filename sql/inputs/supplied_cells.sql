-- Enough rows to tell whether the distances are a square matrix.
SELECT *
FROM (
{{ rows }}
) AS source
LIMIT {{ most }}
