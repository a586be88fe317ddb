{% from 'inputs/number.sql' import number %}
-- What the run needs of each source row. Numbers become floats, with NULL for NaN and infinity.
SELECT
{% if with_rid %}
    CAST(source.{{ roles.ids[0].column.name | name }} AS BIGINT) AS rid,
{% endif %}
{% for field in roles.ids + roles.groups if field.work != 'rid' %}
    source.{{ field.column.name | name }} AS {{ field }},
{% endfor %}
{% for field in roles.numbers %}
    {{ number(field.column) }} AS {{ field }}{{ ',' if not loop.last }}
{% endfor %}
FROM (
{{ rows }}
) AS source
