SELECT p.*, d.k_distance FROM {{ points }} AS p LEFT JOIN {{ found }} AS d ON d.rid = p.rid
