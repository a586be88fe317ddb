{% from 'files/forms.sql' import is_present, parse %}
-- The columns in their types, and whether the row has a value that does not fit its column.
WITH parsed AS (
    SELECT text.*
{% for column, reading in readings.items() if reading.form %}
         , {{ parse(reading.form, 'text.' ~ column | name) }} AS {{ ('_sqlcluster_' ~ column) | name }}
{% endfor %}
    FROM {{ text }} AS text
)
SELECT
{% for column, reading in readings.items() %}
{% set value = (('_sqlcluster_' if reading.form else '') ~ column) | name %}
    {{ 'CAST(%s AS %s)' % (value, reading.type) if reading.type else value }} AS {{ column | name }},
{% endfor %}
    CASE WHEN FALSE THEN FALSE
{% for column, reading in readings.items() if reading.form %}
{% set given = 'parsed.' ~ column | name %}
         WHEN CASE WHEN {{ ('_sqlcluster_' ~ column) | name }} IS NULL THEN {{ given ~ ' IS NOT NULL' if column in verbatim else is_present(given, missing) }} END THEN TRUE
{% endfor %}
    END AS _sqlcluster_misfit
FROM parsed
