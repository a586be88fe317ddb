{% from 'inputs/labels.sql' import is_noise %}
{% for field in snapshot.roles.attributes %}
SELECT g, {{ loop.index0 }} AS run, {{ field }} AS label, site FROM {{ patterns }} WHERE NOT {{ is_noise(field.work, noise_label) }}{{ ' UNION ALL' if not loop.last }}
{% endfor %}
