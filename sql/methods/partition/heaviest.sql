SELECT max(w) FROM {{ rows }}
