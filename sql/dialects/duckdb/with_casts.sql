SELECT {% include 'cast_columns.sql' %}

FROM (
{{ rows }}
) AS written
