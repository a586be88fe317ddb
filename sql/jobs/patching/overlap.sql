{% from 'jobs/patching/ids.sql' import same_id %}
-- The rows that both runs have, by new and earlier label.
SELECT coalesce(n.cluster, -1), earlier, count(*)
FROM (
    SELECT p.part, o.cluster AS earlier
    FROM {{ relabelled }} AS p
    JOIN {{ old }} AS o ON {{ same_id(snapshot, 'p', 'o') }}
    WHERE o.cluster IS NOT NULL
    UNION ALL
    SELECT part, earlier FROM {{ rest }}
) AS kept
LEFT JOIN {{ numbering }} AS n ON n.part = kept.part
GROUP BY 1, 2
