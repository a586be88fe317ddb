SELECT p.* FROM {{ snapshot.table }} AS p JOIN {{ sites }} AS s ON s.site = p.rid
