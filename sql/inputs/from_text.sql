{# A text column of `source` without the spaces around it, or NULL for a word that means missing. #}
{% macro entry(column, missing) -%}
{% set value = 'trim(%s)' % sql.as_text(sql.uncollated('source.' ~ column.name | name, column)) %}
CASE WHEN NOT {{ sql.among('lower(%s)' % value, missing) }} THEN {{ value }} END
{%- endmacro %}

-- name: first_texts
SELECT {% for column in columns %}substr({{ sql.as_text('source.' ~ column.name | name) }}, 1, 60){{ ', ' if not loop.last }}{% endfor %}

FROM (
{{ rows }}
) AS source
LIMIT {{ limit }}

-- name: text_forms
-- One value of a text column; or how many it has, and for each form how many fit and one that does not.
SELECT
{% if forms %}
    count(*), count(CASE WHEN entry LIKE '%...%' THEN 1 END)
{% for pattern in forms.values() %}
{% set fits = sql.matches('entry', sql.text(pattern)) %}
    , count(CASE WHEN {{ fits }} THEN 1 END), min(CASE WHEN NOT {{ fits }} THEN entry END)
{% endfor %}
{% else %}
    entry
{% endif %}
FROM (
    SELECT {{ entry(column, missing) }} AS entry
    FROM (
{{ rows }}
    ) AS source
) AS entries
WHERE entry IS NOT NULL
{{ 'LIMIT 1' if not forms }}

-- name: text_read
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
