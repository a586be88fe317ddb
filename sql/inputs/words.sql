-- Text as words, trigrams and weighted words. `folding` comes from sqlcluster/inputs/words.py.
{% from 'inputs/macros.sql' import total_weight %}

{# In small letters, with no accents, and with one space between words. #}
{% macro folded(text, folding) -%}
{% set beyond_ascii = namespace(text=text) %}
{% for character, letters in folding.expansions.items() %}
{% set beyond_ascii.text = 'replace(%s, %s, %s)' % (beyond_ascii.text, sql.text(character),
                                                    sql.text(letters)) %}
{% endfor %}
{% set plain %}
CASE WHEN {{ sql.matches(text, sql.text('[^\\x00-\\x7F]')) }}
     THEN translate({{ beyond_ascii.text }},
                    {{ sql.text(folding.old) }}, {{ sql.text(folding.new) }})
     ELSE translate({{ sql.lower_ascii(text) }}, {{ sql.text(".'") }}, '') END
{%- endset %}
{% set punctuation = sql.text('[\\x00-\\x2F\\x3A-\\x40\\x5B-\\x60\\x7B-\\x7F]+') %}
trim({{ sql.replace_all(plain, punctuation, "' '") }})
{%- endmacro %}

{# A subquery: these columns of each row, once for each `word` of its text. #}
{% macro words_of(rows, columns, text, folding) -%}
(SELECT * FROM (
        SELECT {{ columns }}, {{ sql.elements(sql.split(folded(text, folding), "' '")) }} AS word
        FROM {{ rows }} AS texts
    ) AS listed WHERE word <> '')
{%- endmacro %}

-- name: characters
-- The characters that the texts have beyond ASCII.
SELECT DISTINCT letter
FROM (
{% set others = sql.replace_all(text, sql.text('[\\x00-\\x7F]+'), "''") %}
    SELECT {{ sql.elements(sql.characters(others)) }} AS letter
    FROM {{ rows }} AS texts
    WHERE {{ sql.matches(text, sql.text('[^\\x00-\\x7F]')) }}
) AS letters

-- name: trigrams
-- The rows, each with its set of trigrams. A word has two spaces before it and one after.
SELECT p.*, t.s0
FROM {{ points }} AS p
LEFT JOIN (
    SELECT v0, {{ sql.sorted_list('trigram') }} AS s0
    FROM (
        SELECT DISTINCT v0, substr('  ' || word || ' ', CAST(place AS INTEGER), 3) AS trigram
        FROM (
            SELECT v0, word, {{ sql.up_to('length(word) + 1') }} AS place
            FROM {{ words_of('(SELECT DISTINCT v0 FROM %s)' % points, 'v0', 'v0', folding) }}
                 AS words
        ) AS places
    ) AS trigrams
    GROUP BY v0
) AS t ON t.v0 = p.v0

-- name: counts
-- How often each text has each word.
SELECT g, v0, word, count(*) AS times
FROM {{ words_of('(SELECT DISTINCT g, v0 FROM %s)' % points, 'g, v0', 'v0', folding) }} AS words
GROUP BY g, v0, word

-- name: vocabulary
-- Each group's words, numbered from 1. Engines differ in a logarithm's last bits, so those go.
WITH texts AS (
    SELECT g, v0, {{ total_weight(snapshot) }} AS weight
    FROM ({{ snapshot.usable_rows }}) AS usable
    WHERE v0 IN (SELECT v0 FROM {{ counts }})
    GROUP BY g, v0
)
SELECT h.g, word,
       row_number() OVER (PARTITION BY h.g ORDER BY {{ sql.sort_key('word', word) }}) AS number,
       {{ sql.floor('(ln((1 + t.weight) / (1 + h.weight)) + 1) * %s' % (2 ** 32) | double) }}
       / {{ (2 ** 32) | double }} AS idf
FROM (
    SELECT c.g, word, sum(weight) AS weight
    FROM {{ counts }} AS c
    JOIN texts ON texts.g = c.g AND texts.v0 = c.v0
    GROUP BY c.g, word
) AS h
JOIN (SELECT g, sum(weight) AS weight FROM texts GROUP BY g) AS t ON t.g = h.g

-- name: count_words
-- The most words that a group has.
SELECT coalesce(max(number), 0) FROM {{ vocabulary }}

-- name: weighted_words
-- The rows, each with its words' numbers and weights. Words that the vocabulary lacks weigh as its
-- rarest does. They match nothing, so one entry with the number 0 stands for them all.
SELECT p.*, t.k0, t.e0, {{ sql.squares('t.e0') }} AS q0
FROM {{ points }} AS p
LEFT JOIN (
    SELECT g, v0, {{ sql.sorted_list('number') }} AS k0, {{ sql.list_by('weight', 'number') }} AS e0
    FROM (
        SELECT c.g, c.v0, CAST(coalesce(v.number, 0) AS INTEGER) AS number,
               sqrt({{ sql.as_double('sum(times * times)') }})
               * min(coalesce(v.idf, r.idf)) AS weight
        FROM {{ counts }} AS c
        JOIN (SELECT g, max(idf) AS idf FROM {{ vocabulary }} GROUP BY g) AS r ON r.g = c.g
        LEFT JOIN {{ vocabulary }} AS v ON v.g = c.g AND v.word = c.word
        GROUP BY c.g, c.v0, v.number
    ) AS weighed
    GROUP BY g, v0
) AS t ON t.g = p.g AND t.v0 = p.v0
