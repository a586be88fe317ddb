{% from 'files/forms.sql' import parse %}
SELECT * REPLACE ({% for column, form in times.items() %}{{ parse(form, column | name) }} AS {{ column | name }}{{ ', ' if not loop.last }}{% endfor %})
FROM ({{ rows }})
