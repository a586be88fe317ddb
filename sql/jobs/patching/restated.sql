-- The rows that are not dirty, yet whose cluster gets another number or another first row.
WITH renumbered AS (
    SELECT c.cluster FROM {{ carried }} AS c JOIN {{ numbering }} AS n ON n.part = c.whole WHERE n.cluster <> c.cluster
)
SELECT * FROM {{ rest }} WHERE earlier IN (SELECT cluster FROM renumbered)
UNION ALL
SELECT * FROM (
    SELECT * FROM {{ rest }} WHERE is_first AND rid NOT IN (SELECT first_rid FROM {{ numbering }})
    UNION ALL
    SELECT * FROM {{ rest }} WHERE NOT is_first AND rid IN (SELECT first_rid FROM {{ numbering }})
) AS firsts
WHERE earlier NOT IN (SELECT cluster FROM renumbered)
