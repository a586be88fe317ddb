{% from 'jobs/patching/ids.sql' import same_id %}
{% set fields = snapshot.roles.groups + snapshot.roles.read %}
{% macro side(table, id) -%}
{% if differing %}(SELECT * FROM {{ table }} WHERE {{ id }} >> {{ shift }} IN (SELECT bucket FROM {{ differing }})){% else %}{{ table }}{% endif %}
{%- endmacro %}
-- The rows that were added, deleted or changed, as they were and as they are.
SELECT p.rid, o.cluster{% for id in snapshot.roles.ids %}, coalesce(p.{{ id }}, o.id{{ loop.index0 }}) AS id{{ loop.index0 }}{% endfor %},
       {{ fields | each('p.{} AS new_{}, o.{} AS old_{}') }}
FROM {{ side(snapshot.table, 'rid') }} AS p
FULL JOIN {{ side(old, 'id0') }} AS o ON {{ same_id(snapshot, 'p', 'o') }}
WHERE p.rid IS NULL OR o.id0 IS NULL OR {{ fields | each('p.{} IS DISTINCT FROM o.{}', ' OR ') }}
