SELECT rid, g, 1 AS w, {{ columns | each }} FROM {{ known }}
UNION ALL
SELECT place + {{ known.rows }}, g, 1, {{ columns | each }} FROM {{ new }}
