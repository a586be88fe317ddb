{% from 'results/units.sql' import in_own_units %}
-- A row for each cluster. Its groups are those of its first row.
SELECT CAST(n.cluster AS INTEGER) AS {{ names.cluster | name }}
{% for field in roles.groups %}
     , f.{{ field }} AS {{ field.column.name | name }}
{% endfor %}
     , n.size AS {{ names.size | name }}
{% if roles.weight %}
     , c.total_weight AS {{ names.weight | name }}
{% endif %}
{% for name, field in centre.items() %}
{% set home = 'own' if given and field.work in given[1] else 'mode_' ~ field if field in modes else 'c' %}
     , {{ in_own_units('%s.%s' % (home, field), field) }} AS {{ name | name }}
{% endfor %}
{% if spreads %}
     , sqrt(s.square) AS {{ names.spread | name }}
{% endif %}
{% for column in (details[1] if details else []) %}
     , d.{{ column }} AS {{ names[column] | name }}
{% endfor %}
{% if contrasts %}
     , coalesce(apart.words, '') AS {{ names.set_apart_by | name }}
{% endif %}
FROM {{ numbering }} AS n
{% if contrasts %}
LEFT JOIN {{ contrasts }} AS apart ON apart.cluster = n.cluster
{% endif %}
{% if given %}
JOIN ({{ given[0] }}) AS own ON own.part = n.part
{% endif %}
{% if details %}
JOIN ({{ details[0] }}) AS d ON d.part = n.part
{% endif %}
JOIN {{ centres }} AS c ON c.cluster = n.cluster
{% if spreads %}
JOIN {{ spreads }} AS s ON s.cluster = n.cluster
{% endif %}
{% for field, table in modes.items() %}
LEFT JOIN ({{ table }}) AS mode_{{ field }} ON mode_{{ field }}.cluster = n.cluster
{% endfor %}
{% if roles.groups %}
JOIN {{ members }} AS f ON f.rid = n.first_rid
{% endif %}
