SELECT c, w FROM {{ sample }} ORDER BY rid
