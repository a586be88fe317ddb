SELECT g{% for field in snapshot.roles.groups %}, {{ sql.as_text(field) }} AS {{ field }}{% endfor %} FROM {{ snapshot.groups }} ORDER BY g
