{% from 'files/forms.sql' import parse %}
-- For each text column: whether most of its values are numbers, and a form of time that all have.
SELECT
{% for column in columns %}
{% set value = column | name %}
    count(TRY_CAST({{ value }} AS DOUBLE)) > count({{ value }}) / 2,
    CASE {% for form in ('timestamp', 'zoned') %}WHEN count({{ parse(form, value) }}) = nullif(count({{ value }}), 0) THEN '{{ form }}' {% endfor %}END{{ ',' if not loop.last }}
{% endfor %}
FROM ({{ rows }})
