SELECT p.*, CAST(CASE WHEN f.rid IS NOT NULL THEN coalesce(n.cluster, -1) END AS INTEGER) AS cluster{{ own | each(', f.{}', '') }}
FROM {{ snapshot.table }} AS p
LEFT JOIN {{ found }} AS f ON f.rid = p.rid
LEFT JOIN {{ numbers }} AS n ON n.part = f.part
