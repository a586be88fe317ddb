{% from 'jobs/patching/ids.sql' import same_id %}
-- The rows that are not dirty, of the clusters that stay whole.
SELECT {{ snapshot.carried | each('p.{}') }}, c.whole AS part,
       CASE WHEN {{ 'p' if is_saved_whole else 'o' }}.reach IS NULL THEN 'border' ELSE 'core' END AS role,
       c.cluster AS earlier, is_first
{% if is_saved_whole %}
FROM (SELECT *, id0 AS rid, 0 AS g{{ ', 1 AS w' if not snapshot.roles.weight }} FROM {{ old }}) AS p
JOIN {{ carried }} AS c ON c.cluster = p.cluster
{% else %}
FROM {{ old }} AS o
JOIN {{ carried }} AS c ON c.cluster = o.cluster
JOIN {{ snapshot.table }} AS p ON {{ same_id(snapshot, 'p', 'o') }}
{% endif %}
WHERE {{ sql.absent('p.rid', dirty, 'rid') }}
