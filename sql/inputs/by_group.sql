SELECT * FROM {{ rows }} ORDER BY g
