{% from 'jobs/patching/ids.sql' import same_id %}
SELECT p.cluster, o.cluster, count(*)
FROM {{ labelled }} AS p
JOIN {{ old }} AS o ON {{ same_id(snapshot, 'p', 'o') }}
WHERE p.cluster IS NOT NULL AND o.cluster IS NOT NULL
GROUP BY 1, 2
