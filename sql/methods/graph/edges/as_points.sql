SELECT node AS rid, id0, 0 AS g, 1 AS w FROM {{ nodes }}
