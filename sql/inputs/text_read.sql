{% from 'inputs/entry.sql' import entry %}
-- The rows with times and vectors in place of their text, which is kept aside.
SELECT
{% for name in columns %}
{% if name in read %}
{% set column, form, original = read[name] %}
    source.{{ name | name }} AS {{ original }},
{% if form == 'vector' %}
{% set inside = sql.replace_all(entry(column, missing), sql.text('^.\\s*|[,\\s]*.$'), "''") %}
    CAST({{ sql.split("nullif(%s, '')" % inside, sql.text('\\s*[,;]\\s*|\\s+')) }} AS {{ sql.floats_type() }})
{% else %}
    CAST({{ sql.with_seconds(entry(column, missing)) }} AS {{ sql.time_type(form) }})
{% endif %}
{% else %}
    source.{{ name | name }}
{% endif %}
        AS {{ name | name }}{{ ',' if not loop.last }}
{% endfor %}
FROM (
{{ rows }}
) AS source
