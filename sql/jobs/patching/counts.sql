{% set ids = range(snapshot.roles.ids | length) %}
-- How many points will be core, and how many in a cluster.
SELECT count(reach), count(CASE WHEN cluster >= 0 THEN 1 END)
FROM (
    SELECT o.reach, o.cluster
    FROM {{ old }} AS o
    WHERE NOT EXISTS (SELECT 1 FROM {{ gone }} AS gone WHERE {{ ids | each('gone.id{} = o.id{}', ' AND ') }})
    UNION ALL
    SELECT reach, cluster FROM ({{ added }}) AS added
) AS points
