SELECT p.*, CAST(n.cluster AS INTEGER) AS cluster{{ ", m.degree" if has_degree }}
FROM (
{{ members }}
) AS m
JOIN {{ numbers }} AS n ON n.part = m.part
JOIN {{ snapshot.table }} AS p ON p.rid = m.rid
