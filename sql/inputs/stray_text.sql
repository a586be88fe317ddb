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
