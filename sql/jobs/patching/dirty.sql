{% from 'jobs/patching/ids.sql' import same_id %}
SELECT *
FROM {{ snapshot.table }}
WHERE rid IN (
    SELECT rid FROM (
{% include 'jobs/patching/around.sql' %}

    ) AS near
{% if affected.rows %}
    UNION ALL
    SELECT p.rid
    FROM {{ snapshot.table }} AS p
    JOIN (SELECT * FROM {{ old }} WHERE cluster IN (SELECT cluster FROM {{ affected }})) AS o ON {{ same_id(snapshot, 'p', 'o') }}
{% endif %}
    UNION ALL
    SELECT rid FROM {{ changed }} WHERE rid IS NOT NULL
)
