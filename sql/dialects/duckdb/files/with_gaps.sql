{% from 'files/forms.sql' import is_listed %}
SELECT *
{% if columns %}
    REPLACE (
{% for column in columns %}
{% set value = column.name | name %}
        CASE WHEN NOT {{ is_listed(sql.as_text(value), words) }} THEN {{ value }} END AS {{ value }}{{ ',' if not loop.last }}
{% endfor %}
    )
{% endif %}
FROM ({{ rows }})
