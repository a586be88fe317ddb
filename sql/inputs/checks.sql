-- name: count_distinct_ids
-- How many different ids there are.
SELECT count(*)
FROM (SELECT DISTINCT rid FROM {{ points }}) AS ids

-- name: count_values
SELECT count(*){% for column in columns %}, count(source.{{ column.name | name }}){% endfor %}

FROM (
{{ rows }}
) AS source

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

-- name: stray_text
-- How many values of a text column are neither a number nor a word for "missing", and one of them.
SELECT count(*), min(entry)
FROM (
    SELECT {{ sql.as_text(column | name) }} AS entry
    FROM (
{{ rows }}
    ) AS source
) AS entries
WHERE {{ sql.parse_double('entry') }} IS NULL
  AND lower(trim(entry)) NOT IN ({% for word in missing %}{{ sql.text(word) }}{{ ', ' if not loop.last }}{% endfor %})

-- name: gap_words
-- For each text column, whether it holds NA, and the first and last of the other words for "missing".
SELECT
{% for column in columns %}
{% set value = sql.as_text(sql.uncollated('source.' ~ column.name | name, column)) %}
{% set word %}CASE WHEN {{ value }} IN ({% for word in words %}{{ sql.text(word) }}{{ ', ' if not loop.last }}{% endfor %}) THEN {{ value }} END{% endset %}
    max(CASE WHEN {{ value }} = 'NA' THEN 1 END) AS na{{ loop.index0 }}, min({{ word }}) AS first{{ loop.index0 }}, max({{ word }}) AS last{{ loop.index0 }}{{ ',' if not loop.last }}
{% endfor %}
FROM (
{{ rows }}
) AS source
