{% from 'inputs/number.sql' import in_form %}
SELECT row_number() OVER (ORDER BY {{ ids | map('name') | each('source.{}') }}) AS rid
{% for id in ids %}
     , source.{{ id | name }} AS key{{ loop.index0 }}
{% endfor %}
{% for field in roles.groups %}
     , source.{{ field.column.name | name }} AS {{ field }}
{% endfor %}
{% for field in roles.read %}
     , {{ in_form(field, takes_gaps) }} AS {{ field }}
{% endfor %}
FROM {{ rows }} AS source
