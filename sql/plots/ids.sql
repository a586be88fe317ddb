SELECT rid, {{ snapshot.roles.ids | each }} FROM {{ snapshot.table }} WHERE rid IN ({{ rids | each }})
