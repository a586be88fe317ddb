SELECT s.g, {{ sites.snapshot.axes | each('s.{}') }}, m.part, m.share, m.square
FROM {{ sites.table }} AS s
JOIN {{ model }} AS m ON m.site = s.rid
