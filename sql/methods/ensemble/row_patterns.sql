SELECT p.*, m.site AS pattern
FROM {{ snapshot.table }} AS p
LEFT JOIN {{ members }} AS m ON m.rid = p.rid
