-- DBSCAN from the stored eps-join, `pairs`, which neighbours/eps_join.sql makes of `site_rows`.
-- A site stands for all the rows at one place.
{% from 'inputs/macros.sql' import mass %}

-- name: members
-- Each point that takes part, with its site: the first point at the same place.
WITH usable AS {{ sql.inline() }}({{ snapshot.usable_rows }})
{% if is_long and sql.fingerprint(place) %}
-- Only rows that share a hash are compared.
, hashed AS (
    SELECT rid, w, count(*) OVER (PARTITION BY code) AS alike
    FROM (SELECT rid, w, {{ sql.fingerprint(['g'] + place) }} AS code FROM usable) AS coded
)
SELECT rid, rid AS site, {{ mass(min_pts) }} AS mass FROM hashed WHERE alike = 1
UNION ALL
SELECT rid, min(rid) OVER (PARTITION BY g, {{ place | each }}), {{ mass(min_pts) }}
FROM usable
WHERE rid IN (SELECT rid FROM hashed WHERE alike > 1)
{% else %}
SELECT p.rid, s.site, {{ mass(min_pts) }} AS mass
FROM usable AS p
JOIN (
    SELECT g, {{ place | each }}, min(rid) AS site FROM usable GROUP BY g, {{ place | each }}
) AS s ON s.g = p.g AND {{ place | each(sql.same('s.{}', 'p.{}'), ' AND ') }}
{% endif %}

-- name: sites
-- What each site weighs.
SELECT site, sum(mass) AS mass FROM {{ members }} GROUP BY site

-- name: site_rows
-- The first row of each site.
SELECT p.* FROM {{ snapshot.table }} AS p JOIN {{ sites }} AS s ON s.site = p.rid

-- name: core
-- The sites whose neighbourhood, themselves included, holds min_pts.
SELECT site
FROM (
    SELECT site, mass FROM {{ sites }}
    UNION ALL
    SELECT p.one, s.mass FROM {{ pairs }} AS p JOIN {{ sites }} AS s ON s.site = p.other
    UNION ALL
    SELECT p.other, s.mass FROM {{ pairs }} AS p JOIN {{ sites }} AS s ON s.site = p.one
) AS neighbourhoods
GROUP BY site
HAVING sum(mass) >= {{ min_pts }}

-- name: links
-- The pairs of core sites.
SELECT a.node AS one, b.node AS other
FROM {{ pairs }} AS p
JOIN {{ core }} AS a ON a.site = p.one
JOIN {{ core }} AS b ON b.site = p.other

-- name: claims
-- The pairs of a site that is not core and one that is.
SELECT one, other
FROM (SELECT one, other FROM {{ pairs }} UNION ALL SELECT other, one FROM {{ pairs }}) AS p
WHERE {{ sql.absent('p.one', core, 'site') }} AND p.other IN (SELECT site FROM {{ core }})

-- name: placed
-- Each site that is in a cluster. A border site goes with its nearest core site.
WITH core_parts AS (
    SELECT c.site, p.part FROM {{ core }} AS c JOIN {{ parts }} AS p ON p.node = c.node
),
ranked AS (
    SELECT one, other, row_number() OVER (PARTITION BY one ORDER BY distance, other) AS place
    FROM {{ sql.subquery(claims) }} AS claims
)
SELECT site, part, 'core' AS role FROM core_parts
UNION ALL
SELECT r.one, c.part, 'border'
FROM ranked AS r
JOIN core_parts AS c ON c.site = r.other
WHERE r.place = 1

-- name: count_core
-- How many rows are core.
SELECT count(*)
FROM {{ members }} AS m
JOIN {{ placed }} AS s ON s.site = m.site
WHERE s.role = 'core'

-- name: assignment
-- Each point with the part and role of its site.
SELECT {{ snapshot.carried | each('p.{}') }}, s.part, coalesce(s.role, 'noise') AS role
FROM {{ snapshot.table }} AS p
JOIN {{ members }} AS m ON m.rid = p.rid
LEFT JOIN {{ placed }} AS s ON s.site = m.site
