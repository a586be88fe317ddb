SELECT * FROM {{ means }}
