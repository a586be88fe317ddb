-- The pairs of core sites.
SELECT a.node AS one, b.node AS other
FROM {{ pairs }} AS p
JOIN {{ core }} AS a ON a.site = p.one
JOIN {{ core }} AS b ON b.site = p.other
