SELECT {{ patterns.snapshot.roles.attributes | each }} FROM {{ patterns.table }} ORDER BY site
