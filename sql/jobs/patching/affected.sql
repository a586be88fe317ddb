{% from 'jobs/patching/ids.sql' import same_id %}
-- The earlier clusters that have a row in these blocks, or had one that changed.
{% if blocks.rows %}
SELECT o.cluster
FROM {{ old }} AS o
JOIN (
{% include 'jobs/patching/around.sql' %}

) AS p ON {{ same_id(snapshot, 'p', 'o') }}
WHERE o.cluster >= 0
UNION
{% endif %}
SELECT DISTINCT cluster FROM {{ changed }} WHERE cluster >= 0
