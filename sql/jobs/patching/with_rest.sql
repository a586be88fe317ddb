SELECT * FROM {{ relabelled }}
UNION ALL
SELECT {{ snapshot.carried | each }}, part, role FROM {{ rows }}
