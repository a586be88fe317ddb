-- The user's distances, between the numbers of sites.
SELECT a.rid AS one, b.rid AS other, p.distance
FROM {{ pairs }} AS p
JOIN {{ sites }} AS a ON a.first_rid = p.one
JOIN {{ sites }} AS b ON b.first_rid = p.other
