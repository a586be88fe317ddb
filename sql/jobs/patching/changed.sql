{% from 'jobs/patching/ids.sql' import same_id %}
{% set fields = snapshot.roles.groups + snapshot.roles.read %}
-- The rows that were added, deleted or changed, as they were and as they are.
SELECT p.rid, o.cluster{% for id in snapshot.roles.ids %}, coalesce(p.{{ id }}, o.id{{ loop.index0 }}) AS id{{ loop.index0 }}{% endfor %},
       {{ fields | each('p.{} AS new_{}, o.{} AS old_{}') }}
FROM {{ snapshot.table }} AS p
FULL JOIN {{ old }} AS o ON {{ same_id(snapshot, 'p', 'o') }}
WHERE p.rid IS NULL OR o.id0 IS NULL OR {{ fields | each('p.{} IS DISTINCT FROM o.{}', ' OR ') }}
