-- DBSCAN and the eps-join as single statements, put together from steps.sql. Users receive this
-- text, so notes that are not for them are in Jinja's brackets.

{% from 'standalone/steps.sql' import blocks, dbscan, labels, placed, touching, within %}

-- name: list_cell
{# The macros take a list of any length. This is the cell of its elements after the third. #}
hash(list_transform(further, lambda e:
    CASE WHEN abs(e / side) < 1e9 THEN [floor(e / side)] ELSE [e, e] END))

-- name: list_distance
{# The distance of two such lists. `three` is the sum of squares of their first three elements. #}
sqrt(CASE WHEN {{ a }}.further IS NULL THEN {{ three }}
          ELSE list_reduce(
              list_prepend({{ three }},
                           list_transform(list_zip({{ a }}.further, {{ b }}.further),
                                          lambda e: (e[1] - e[2]) * (e[1] - e[2]))),
              lambda total, term: total + term) END)

-- name: macro
{# A table macro for DuckDB: dbscan, dbscan_haversine (is_map) or eps_join (is_join). #}
CREATE OR REPLACE MACRO {{ name }}(
    source_table, id_column, {{ 'latitude_column, longitude_column' if is_map else 'coordinates' }},
    eps := NULL{{ ', min_pts := 5' if not is_join }}
) AS TABLE
WITH RECURSIVE
sqlcluster_options AS MATERIALIZED (
    SELECT CASE WHEN NOT coalesce(CAST(eps AS DOUBLE)
                                  BETWEEN {{ '1e-6' if is_map else '1e-100' }} AND 1e100, FALSE)
                THEN error('Give eps, a number above zero, as in eps := 0.5.')
{% if not is_join %}
                WHEN NOT coalesce(min_pts >= 1, FALSE) THEN error('min_pts must be 1 or more.')
{% endif %}
                ELSE 0 END AS g
),
sqlcluster_rows AS MATERIALIZED (
    SELECT row_number() OVER (ORDER BY id ASC) AS rid,
           (SELECT g FROM sqlcluster_options) AS g, 1 AS w,
           CASE WHEN id IS NULL OR id = lag(id) OVER (ORDER BY id)
                THEN error('An id is NULL or repeated. Each row needs its own.') ELSE id END AS id,
           coalesce(list_count(place) = len(place) AND isfinite(list_sum(place)), FALSE)
               AS is_usable,
{% if is_map %}
           CASE WHEN isfinite(place[1]) AND abs(place[1]) > 90
                THEN error('A latitude lies beyond 90. Latitude comes first.')
                ELSE place[1] END AS v0,
           place[2] AS v1
{% else %}
           place[1] AS v0, coalesce(place[2], 0) AS v1, coalesce(place[3], 0) AS v2,
           CASE WHEN len(place) > 3 THEN place[4:] END AS further, len(place) AS dimensions
{% endif %}
    FROM (
        SELECT id_column AS id,
               CAST({{ '[latitude_column, longitude_column]' if is_map else 'coordinates' }}
                    AS DOUBLE[]) AS place
        FROM query_table(source_table)
    )
),
{% if is_join %}
{{ placed(geometry) }},
sqlcluster_blocked AS MATERIALIZED (
    SELECT p.*, given.id, {{ blocks(geometry, 'x', 'reach') }}
    FROM sqlcluster_placed AS p
    JOIN sqlcluster_rows AS given ON given.rid = p.rid
    CROSS JOIN sqlcluster_frame
)
SELECT a.id AS a, b.id AS b, {{ geometry.distance('a', 'b') }} AS distance
FROM {{ touching(geometry, 'sqlcluster_blocked') }}
WHERE a.rid <> b.rid AND {{ within(geometry, 'a', 'b') }}
{% else %}
{{ dbscan(geometry, 'min_pts') }}
SELECT given.id, {{ labels('cluster', 'role') }}
{% endif %}

-- name: query
-- DBSCAN, from sqlcluster. Ids must be unique.
-- Noise is -1, and a row with a missing value has NULL.
WITH RECURSIVE
sqlcluster_rows AS MATERIALIZED (
    SELECT *, {{ geometry.values | each('{} IS NOT NULL', ' AND ') }}
              AND coalesce(w, 0) > 0 AS is_usable
    FROM (
        SELECT row_number() OVER (ORDER BY {{ ids | map('name') | each('source.{} ASC') }}) AS rid,
{% if groups %}
               dense_rank() OVER (ORDER BY {{ groups | map('name') | each('source.{}') }}) AS g,
{% else %}
               0 AS g,
{% endif %}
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
