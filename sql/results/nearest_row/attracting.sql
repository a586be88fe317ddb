SELECT {{ range(ids) | each('id{}') }}, {{ (roles.groups + roles.read) | each }}, cluster, reach
FROM (
{{ points }}
) AS points
WHERE reach IS NOT NULL
