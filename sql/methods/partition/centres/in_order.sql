SELECT * FROM {{ rows }} ORDER BY {{ order }}
