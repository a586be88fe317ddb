{% from 'jobs/patching/ids.sql' import same_id %}
SELECT o.cluster, count(*)
FROM {{ old }} AS o
JOIN {{ snapshot.table }} AS p ON {{ same_id(snapshot, 'p', 'o') }}
WHERE o.cluster IS NOT NULL AND o.cluster NOT IN (SELECT cluster FROM {{ replaced }}) AND {{ sql.absent('p.rid', dirty, 'rid') }}
GROUP BY o.cluster
