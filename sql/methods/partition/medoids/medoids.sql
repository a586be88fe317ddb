SELECT p.*, c.part FROM {{ snapshot.table }} AS p JOIN {{ chosen }} AS c ON c.rid = p.rid
