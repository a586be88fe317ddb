{% from 'neighbours/eps_join.sql' import reaching %}
-- Patches of different parts that may hold neighbours, each pair once, with the `pairs` of points
-- that it would take to find out: none if all are neighbours.
SELECT a.patch AS patch_a, b.patch AS patch_b, a.part AS part_a, b.part AS part_b,
       CASE WHEN {{ near.wholly_within('a', 'b') }} THEN 0 ELSE a.n * b.n END AS pairs
FROM {{ reaching(patches, regions.steps | selectattr('offset', 'ge', 0) | list, 'region') }} AS a
JOIN {{ patches }} AS b ON b.region = a.reached
WHERE a.part <> b.part
  AND (a.region < b.region OR a.patch < b.patch)
  AND {{ near.in_reach('a', 'b') }}
