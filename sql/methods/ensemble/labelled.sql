{% from 'inputs/labels.sql' import text_label %}
{% set labels = snapshot.roles.attributes | map(attribute='work') | list %}
SELECT {{ snapshot.carried | reject('in', labels) | each }}
{% for field in snapshot.roles.attributes %}
     , {{ text_label(field.work, field.column) }} AS {{ field }}
{% endfor %}
FROM {{ snapshot.table }}
