SELECT g{% for field in snapshot.roles.groups %}, min({{ sql.as_text(field) }}){% endfor %}

FROM {{ snapshot.table }}
GROUP BY g
