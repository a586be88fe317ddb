SELECT CAST(g AS BIGINT) AS g, size, weight, is_noise FROM {{ clusters }} ORDER BY c
