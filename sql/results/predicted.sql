SELECT p.*, CAST(CASE WHEN p.is_usable THEN coalesce({{ 'n.cluster' if numbers else 'f.part' }}, -1) END AS INTEGER) AS cluster{{ own | each(', f.{}', '') }}
FROM (SELECT *, {{ snapshot.usable }} AS is_usable FROM {{ snapshot.table }}) AS p
LEFT JOIN {{ found }} AS f ON f.rid = p.rid
{% if numbers %}
LEFT JOIN {{ numbers }} AS n ON n.part = f.part
{% endif %}
