{% from 'standalone/steps.sql' import dbscan, labels %}
{% set keys = (ids + groups) | unique | list %}
-- DBSCAN, from sqlcluster. Ids must be unique. Noise is -1, and a row with a missing value has NULL.
WITH RECURSIVE
sqlcluster_rows AS MATERIALIZED (
    SELECT *, {{ geometry.values | each('{} IS NOT NULL', ' AND ') }} AND coalesce(w, 0) > 0 AS is_usable
    FROM (
        SELECT row_number() OVER (ORDER BY {{ ids | map('name') | each('source.{} ASC') }}) AS rid,
               {{ 'dense_rank() OVER (ORDER BY %s)' % (groups | map('name') | each('source.{}')) if groups else 0 }} AS g,
               {{ sql.finite(sql.as_double('source.' ~ weight | name)) if weight else 1 }} AS w
{% for key in keys %}
             , source.{{ key | name }} AS key{{ loop.index0 }}
{% endfor %}
{% for column in columns %}
             , {{ sql.finite(sql.as_double('source.' ~ column | name)) }} AS v{{ loop.index0 }}
{% endfor %}
        FROM {{ rows }} AS source
    ) AS given
),
{{ dbscan(geometry, min_pts) }}
SELECT {% for key in keys %}given.key{{ loop.index0 }} AS {{ key | name }}, {% endfor %}

       {{ labels(added[0] | name, added[1] | name) }}
