SELECT part, first_rid, n FROM {{ cells }}
UNION ALL
SELECT part, rid, 1 FROM {{ others }} WHERE part IS NOT NULL
