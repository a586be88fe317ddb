-- name: as_spelt
-- The rows with some columns as their file spelt them.
SELECT * EXCLUDE ({{ spellings.values() | map(attribute='name') | map('name') | each }})
{% if chosen %}
    REPLACE ({% for name in chosen %}coalesce({{ spellings[name].name | name }}, {{ sql.as_text(name | name) }}) AS {{ name | name }}{{ ', ' if not loop.last }}{% endfor %})
{% endif %}
FROM (
{{ rows }}
) AS written

-- name: spreadsheet_safe
-- The rows, with an apostrophe before any text that a spreadsheet would run as a formula.
-- A signed number, in any spelling, is none.
SELECT
{% for column in columns %}
{% set value = column.name | name %}
{% if column.kind == 'text' %}
    CASE WHEN regexp_matches({{ sql.as_text(value) }}, '^(\s*[=@]|\s*[+-].|[\t\r])')
              AND NOT regexp_full_match({{ sql.as_text(value) }}, '\s*([+-](\p{Sc} ?)?[0-9.,]+([ \x{a0}\x{202f}''’][0-9]{3}[0-9.,]*)*([eE][+-]?[0-9]+)?([ \x{a0}]?(%|\p{Sc}))?|--)\s*')
         THEN '''' || {{ value }} ELSE {{ sql.as_text(value) }} END
{%- else %}
    {{ value }}
{%- endif %}
 AS {{ (("'" if column.name.lstrip().startswith(('=', '@', '+', '-')) else '') ~ column.name) | name }}{{ ',' if not loop.last }}
{% endfor %}
FROM (
{{ rows }}
) AS written
