SELECT p.*, {{ 'coalesce(n.c, alone.c)' if apart else 'n.c' }} AS c
FROM {{ labelled }} AS p
LEFT JOIN (SELECT * FROM {{ clusters }}{{ ' WHERE NOT is_noise' if apart }}) AS n ON n.g = p.g AND n.label = p.label
{% if apart %}
LEFT JOIN {{ clusters }} AS alone ON alone.first_rid = p.rid
{% endif %}
