{% from 'methods/partition/centres/costs.sql' import to_each_centre %}
-- Each row with its nearest centre, or the first such.
WITH chosen AS (
    SELECT rid, CAST({{ sql.element('min(%s)' % sql.list_of('cost, ' ~ sql.as_double('j')), 2) }} AS BIGINT) AS j
    FROM (
    {{ to_each_centre(snapshot, space, centres) }}
    ) AS costs
    GROUP BY rid
)
{{ to_each_centre(snapshot, space, centres) }}
    JOIN chosen ON chosen.rid = p.rid AND chosen.j = c.j
