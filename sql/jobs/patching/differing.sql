{% macro totals(table, id, sign) -%}
SELECT {{ id }} >> {{ shift }} AS bucket, {{ sign }} * count(*) AS n,
           {{ sign }} * sum({{ sql.fingerprint([id] + snapshot.roles.groups + snapshot.roles.read) }}) AS total
    FROM {{ table }}
    GROUP BY 1
{%- endmacro %}
-- The ranges of ids in which something has changed.
SELECT bucket
FROM (
    {{ totals(snapshot.table, 'rid', 1) }}
    UNION ALL
    {{ totals(old, 'id0', -1) }}
) AS sides
GROUP BY bucket
HAVING sum(n) <> 0 OR sum(total) <> 0
