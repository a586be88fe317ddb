-- Rows on their way into a text file.

-- name: as_spelt
-- The rows with some columns as their file spelt them.
SELECT * EXCLUDE ({{ spellings.values() | map(attribute='name') | map('name') | each }})
{% if chosen %}
    REPLACE (
{% for name in chosen %}
        coalesce({{ spellings[name].name | name }}, {{ sql.as_text(name | name) }})
            AS {{ name | name }}{{ ',' if not loop.last }}
{% endfor %}
    )
{% endif %}
FROM {{ sql.subquery(rows) }} AS written

-- name: spreadsheet_safe
{# A pattern for a number with a sign, and perhaps a currency or percent sign. #}
{% macro signed() -%}
'\s*([+-](\p{Sc} ?)?[0-9.,]+([ \x{a0}\x{202f}''’][0-9]{3}[0-9.,]*)*{# and an exponent: -#}
([eE][+-]?[0-9]+)?([ \x{a0}]?(%|\p{Sc}))?|--)\s*'
{%- endmacro %}
-- The rows, with an apostrophe before any text that a spreadsheet would run as a formula.
-- A signed number, in any spelling, is none.
SELECT
{% for column, heading in columns %}
{% if column.kind == 'text' %}
    CASE WHEN regexp_matches({{ sql.as_text(column.name | name) }}, '^(\s*[=@]|\s*[+-].|[\t\r])')
              AND NOT regexp_full_match({{ sql.as_text(column.name | name) }}, {{ signed() }})
         THEN '''' || {{ column.name | name }} ELSE {{ sql.as_text(column.name | name) }} END
{% else %}
    {{ column.name | name }}
{% endif %}
        AS {{ heading | name }}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ sql.subquery(rows) }} AS written
