-- Whether a decimal holds all of a column. Parquet has no interval that is negative or very fine.
SELECT
{% for column, type in types.items() %}
{% set text = sql.as_text(column | name) %}
    coalesce(bool_and({{ "NOT regexp_matches(%s, '-|\\.\\d{4}')" % text if type == 'INTERVAL' else "length(ltrim(%s, '-')) <= 38" % text }}), TRUE){{ ',' if not loop.last }}
{% endfor %}
FROM (
{{ rows }}
) AS written
