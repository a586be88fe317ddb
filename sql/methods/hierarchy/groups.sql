SELECT g, {{ snapshot.roles.groups | each }} FROM {{ snapshot.groups }}
