SELECT n.part, n.first_rid, n.size, m.kept AS cluster FROM {{ numbering }} AS n JOIN {{ numbers }} AS m ON m.cluster = n.cluster
