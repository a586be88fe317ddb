{% from 'jobs/patching/ids.sql' import same_id %}
-- All clusters by their first rows: those that stay, and those that were found anew.
SELECT earlier, ours
FROM (
    SELECT p.rid, CAST(o.cluster AS BIGINT) AS earlier, -1 AS ours
    FROM {{ snapshot.table }} AS p
    JOIN (SELECT * FROM {{ old }} WHERE is_first AND cluster NOT IN (SELECT cluster FROM {{ replaced }})) AS o ON {{ same_id(snapshot, 'p', 'o') }}
    UNION ALL
    SELECT first_rid, -1, cluster FROM {{ numbering }}
) AS firsts
ORDER BY rid
