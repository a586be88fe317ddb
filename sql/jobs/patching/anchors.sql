{% from 'jobs/patching/ids.sql' import same_id %}
-- Which parts of the local run share a core point with which clusters that stay whole.
SELECT DISTINCT CAST(p.part AS BIGINT), CAST(o.cluster AS BIGINT)
FROM {{ local }} AS p
JOIN {{ old }} AS o ON {{ same_id(snapshot, 'p', 'o') }}
WHERE p.role = 'core' AND o.reach IS NOT NULL AND o.cluster NOT IN (SELECT cluster FROM {{ affected }})
