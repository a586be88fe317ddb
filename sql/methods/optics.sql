-- OPTICS. Its neighbourhoods come from neighbours/eps_join.sql and neighbours/core_distances.sql.

-- name: core_neighbourhoods
-- The neighbours of each row up to the one that `completes` min_pts, at its core distance.
SELECT CAST(one AS INTEGER) AS one, CAST(other AS INTEGER) AS other, distance, completes
FROM {{ sql.subquery(found) }} AS neighbourhoods
WHERE distance <= {{ within | double }}

-- name: assignment
-- Each row with its place in the ordering. Copies follow the first row of their site.
WITH members AS (
    SELECT *,
           {{ 'row_number() OVER (PARTITION BY site ORDER BY rid) - 1' if has_copies else 0 }}
               AS later
    FROM {{ sql.subquery(members) }} AS members
),
placed AS (
    SELECT p.*, o.place + later AS position, o.core AS core_distance,
           CASE WHEN later > 0 THEN least(o.reach, o.core) ELSE o.reach END AS reachability,
           CASE WHEN later > 0 AND o.core IS NOT NULL AND (o.reach IS NULL OR o.core < o.reach)
                THEN o.site ELSE o.reached_from END AS reached_from
    FROM members AS p
    JOIN {{ ordering }} AS o ON o.site = p.site
)
SELECT {{ snapshot.carried | each('p.{}') }}, c.part, p.position, p.core_distance, p.reachability
{% for name, field in predecessors.items() %}
     , {{ 's.first_rid' if field.work == 'rid' else 'q.' ~ field }} AS {{ name }}
{% endfor %}
FROM placed AS p
JOIN {{ parts }} AS c ON c.site = p.site
LEFT JOIN {{ sites }} AS s ON s.rid = p.reached_from
{% if snapshot.roles.ids[0].work != 'rid' %}
LEFT JOIN {{ snapshot.table }} AS q ON q.rid = s.first_rid
{% endif %}
