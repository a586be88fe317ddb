-- Checks on a source's rows. Each gives what a message needs to show.

-- name: count_values
-- How many rows there are, and how many values each column has.
SELECT count(*){% for column in columns %}, count(source.{{ column.name | name }}){% endfor %}

FROM {{ sql.subquery(rows) }} AS source

-- name: stray_text
-- How many values of a text column are neither a number nor a word for "missing", and one of them.
SELECT count(*), min(entry)
FROM (
    SELECT {{ sql.as_text(column | name) }} AS entry
    FROM {{ sql.subquery(rows) }} AS source
) AS entries
WHERE {{ sql.parse_double('entry') }} IS NULL
  AND lower(trim(entry)) NOT IN ({{ sql.texts(missing) }})

-- name: gap_words
{% macro text_of(column) -%}
{{ sql.as_text(sql.uncollated('source.' ~ column.name | name, column)) }}
{%- endmacro %}
{% macro word_in(column) -%}
CASE WHEN {{ text_of(column) }} IN ({{ sql.texts(words) }}) THEN {{ text_of(column) }} END
{%- endmacro %}
-- For each text column, whether it holds NA, and the first and last other word for "missing".
SELECT
{% for column in columns %}
    max(CASE WHEN {{ text_of(column) }} = 'NA' THEN 1 END) AS na{{ loop.index0 }},
    min({{ word_in(column) }}) AS first{{ loop.index0 }},
    max({{ word_in(column) }}) AS last{{ loop.index0 }}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ sql.subquery(rows) }} AS source

-- name: count_distinct_ids
-- How many different ids there are.
SELECT count(*)
FROM (SELECT DISTINCT rid FROM {{ points }}) AS ids

-- name: repeated_id
-- One id that stands in several rows, if there is any.
SELECT {{ ids | each }}, count(*) AS copies
FROM {{ points }}
GROUP BY {{ ids | each }}
HAVING count(*) > 1
ORDER BY min(rid)
LIMIT 1

-- name: first_missing
-- The id of the first row that lacks this value.
SELECT {{ ids | each }}
FROM {{ points }}
WHERE {{ value }} IS NULL
ORDER BY rid
LIMIT 1
