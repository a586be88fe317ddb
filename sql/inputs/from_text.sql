-- Times and vectors that a source holds as text.

{% macro trimmed(column) -%}
trim({{ sql.as_text(sql.uncollated('source.' ~ column.name | name, column)) }})
{%- endmacro %}

{# A text column of `source` without the spaces around it, or NULL for a word that means missing. #}
{% macro entry(column) -%}
CASE WHEN NOT {{ sql.among('lower(' ~ trimmed(column) ~ ')', missing) }}
     THEN {{ trimmed(column) }} END
{%- endmacro %}

-- name: first_texts
-- How the first values of some columns begin.
SELECT
{% for column in columns %}
    substr({{ sql.as_text('source.' ~ column.name | name) }}, 1, 60){{ ',' if not loop.last }}
{% endfor %}
FROM {{ sql.subquery(rows) }} AS source
LIMIT {{ limit }}

-- name: first_entry
-- One value of a text column.
SELECT entry
FROM (SELECT {{ entry(column) }} AS entry FROM {{ sql.subquery(rows) }} AS source) AS entries
WHERE entry IS NOT NULL
LIMIT 1

-- name: text_forms
-- How many values it has, how many were cut short, and for each form how many fit and one that
-- does not.
SELECT count(*), count(CASE WHEN entry LIKE '%...%' THEN 1 END)
{% for pattern in forms.values() %}
     , count(CASE WHEN {{ sql.matches('entry', sql.text(pattern)) }} THEN 1 END)
     , min(CASE WHEN NOT {{ sql.matches('entry', sql.text(pattern)) }} THEN entry END)
{% endfor %}
FROM (SELECT {{ entry(column) }} AS entry FROM {{ sql.subquery(rows) }} AS source) AS entries
WHERE entry IS NOT NULL

-- name: text_read
{% macro within_brackets(column) -%}
nullif({{ sql.replace_all(entry(column), sql.text('^.\\s*|[,\\s]*.$'), "''") }}, '')
{%- endmacro %}
-- The rows with times and vectors in place of their text, which is kept aside.
SELECT
{% for column, form in columns %}
{% if form %}
    source.{{ column.name | name }} AS {{ originals[column.name] }},
{% endif %}
{% if form == 'vector' %}
    CAST({{ sql.split(within_brackets(column), sql.text('\\s*[,;]\\s*|\\s+')) }}
         AS {{ sql.floats_type() }})
{% elif form %}
    CAST({{ sql.with_seconds(entry(column)) }} AS {{ sql.time_type(form) }})
{% else %}
    source.{{ column.name | name }}
{% endif %}
        AS {{ column.name | name }}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ sql.subquery(rows) }} AS source
