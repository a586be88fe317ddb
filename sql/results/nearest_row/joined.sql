SELECT p.rid, CAST(k.cluster AS BIGINT) AS part, pairs.distance
FROM (
{{ pairs }}
) AS pairs
JOIN {{ known }} AS k ON k.rid = pairs.other
JOIN {{ new }} AS p ON p.place + {{ known.rows }} = pairs.one
WHERE pairs.distance <= k.reach AND k.cluster >= 0
