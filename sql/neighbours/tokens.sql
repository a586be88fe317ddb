-- Tokens for the eps-join of metrics with no coordinates. Any two neighbours share one.

-- name: bundles
-- Hamming: a token for each bundle of columns, of its number and its values.
{% for bundle in bundles %}
SELECT rid, g,
       concat_ws('|', '{{ loop.index }}'{{ bundle | each(', ' ~ sql.as_text('{}'), '') }}) AS token
FROM ({{ rows }}) AS side
{{ 'UNION ALL' if not loop.last }}
{% endfor %}

-- name: rarity
-- How many rows hold each element. It is numbered in that order.
SELECT element, count(*) AS holders
FROM (SELECT {{ sql.elements(keys) }} AS element FROM ({{ rows }}) AS side) AS listed
GROUP BY element

-- name: prefixes
{% macro signature(half) -%}
bit_or(CASE WHEN token % 2 = {{ half }} THEN {{ sql.bit('token % 63') }} ELSE 0 END)
               OVER (PARTITION BY rid) AS bits{{ half }}
{%- endmacro %}
-- Prefix filtering: so many of a row's rarest elements that a neighbour has one among its own.
-- `size` is the row's sum of squares, and `rest` what is left of that from this element on.
SELECT *
FROM (
    SELECT rid, g, token, size,
           sum(mass) OVER (PARTITION BY rid ORDER BY token DESC) AS rest
{% if not weights %}
         , {{ signature(0) }}, {{ signature(1) }}
{% endif %}
    FROM (
{% if weights %}
        SELECT rid, g, {{ squares }} AS size, element,
               power({{ sql.element(weights, 'CAST(place + 1 AS INTEGER)') }}, 2) AS mass
        FROM (
            SELECT *, {{ sql.placed_elements(keys, 'element') }} FROM ({{ rows }}) AS side
        ) AS placed
{% else %}
        SELECT rid, g, {{ sql.as_double(sql.list_length(keys)) }} AS size, {{ 1 | double }} AS mass,
               {{ sql.elements(keys) }} AS element
        FROM ({{ rows }}) AS side
{% endif %}
    ) AS l
    JOIN {{ rarity }} AS r ON r.element = l.element
) AS ranked
WHERE {{ in_prefix }}
UNION ALL
-- Rows that are so small that they are neighbours with nothing in common.
SELECT rid, g, -1, size, 0{{ ', 0, 0' if not weights }}
FROM (
    SELECT rid, g, {{ squares or sql.list_length(keys) }} AS size FROM ({{ rows }}) AS side
) AS sized
WHERE size <= {{ small | double }}

-- name: signatures
-- Each text with a bit for each of its characters, and for each pair of them in a row.
SELECT t.rid, t.g, t.v0, s.letters, s.pairs
FROM ({{ rows }}) AS t
JOIN (
    SELECT rid, bit_or({{ sql.bit('one % 63') }}) AS letters,
           bit_or({{ sql.bit('(one * 11 + other * 29 + one * (other % 7)) % 63') }}) AS pairs
    FROM (
        SELECT rid, ascii(substr(v0, CAST(place AS INTEGER), 1)) AS one,
               ascii(substr(v0, CAST(place AS INTEGER) + 1, 1)) AS other
        FROM (
            SELECT rid, v0, {{ sql.up_to('length(v0) + 1') }} AS place FROM ({{ rows }}) AS side
        ) AS places
    ) AS coded
    GROUP BY rid
) AS s ON s.rid = t.rid

-- name: segments
{% macro start(piece) -%}
CAST(floor(({{ piece }}) * size / {{ pieces | double }}) AS INTEGER)
{%- endmacro %}
-- Pass-Join: a text is cut in {{ pieces }} pieces, of which the edits leave one whole.
-- A probe tries each length that a neighbour can have, and each place that a piece can move to.
SELECT rid, g, length(v0) AS characters, letters, pairs,
       concat_ws('|', {{ sql.as_text('size') }}, {{ sql.as_text('piece') }},
                 substr(v0, {{ start('piece') }} + shift + 1,
                        {{ start('piece + 1') }} - {{ start('piece') }})) AS token
FROM (
    SELECT side.*, length(v0) - longer AS size, piece, shift
    FROM {{ rows }} AS side
    CROSS JOIN (VALUES {{ tries | each }}) AS tries (piece, longer, shift)
) AS tried
WHERE size >= 0 AND {{ start('piece') }} + shift >= 0

-- name: lengths
-- For many edits, bands of length: neighbours lie in the same band or in adjacent ones.
SELECT rid, g, length(v0) AS characters, letters, pairs,
       CAST(floor(length(v0) / {{ edits | double }}) AS BIGINT) + step AS token
FROM {{ rows }} AS side
CROSS JOIN (VALUES {{ steps | each('({})') }}) AS steps (step)

-- name: few_edits
{# What two texts within so many edits meet. A character that one lacks takes an edit to remove,
   as does each by which it is shorter. An edit breaks at most two pairs of characters. #}
{% for x, y in ('ab', 'ba') %}
{{ sql.count_bits('(%s.letters & ~%s.letters)' % (x, y)) }}
    + greatest({{ y }}.characters - {{ x }}.characters, 0) <= {{ edits }} AND
{% endfor %}
{{ sql.count_bits('(a.pairs & ~b.pairs)') }} <= {{ 2 * edits }}
AND {{ sql.count_bits('(b.pairs & ~a.pairs)') }} <= {{ 2 * edits }}

-- name: similar_sets
{# What two sets within eps meet at the first element that they share. A bit that only one has
   stands for an element that only one has. #}
{{ sql.count_bits(sql.unshared_bits('a.bits0', 'b.bits0')) }}
+ {{ sql.count_bits(sql.unshared_bits('a.bits1', 'b.bits1')) }}
    <= (a.size + b.size) * {{ ((1 - shared) / (1 + shared)) | double }}
AND least(a.rest, b.rest) >= (a.size + b.size) * {{ (shared / (1 + shared)) | double }}
