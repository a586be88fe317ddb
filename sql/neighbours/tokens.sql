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
-- Jaccard: how many sets hold each element.
SELECT element, count(*) AS holders
FROM (SELECT {{ sql.elements('v0') }} AS element FROM ({{ rows }}) AS side) AS listed
GROUP BY element

-- name: prefixes
-- Prefix filtering: so many of a set's rarest elements that a neighbour, which shares most of it,
-- has one among its own rarest. Empty sets have a token in common.
{% if shared > 0 %}
SELECT rid, g, 'e' || element AS token
FROM (
    SELECT l.*, row_number() OVER (PARTITION BY l.rid ORDER BY r.holders, l.element) AS place
    FROM (
        SELECT rid, g, {{ sql.list_length('v0') }} AS size, {{ sql.elements('v0') }} AS element
        FROM ({{ rows }}) AS side
    ) AS l
    JOIN {{ rarity }} AS r ON r.element = l.element
) AS ranked
WHERE place <= size - ceil(size * {{ shared | double }}) + 1
UNION ALL
{% endif %}
SELECT rid, g, '' AS token
FROM ({{ rows }}) AS side
{{ 'WHERE %s = 0' % sql.list_length('v0') if shared > 0 }}

-- name: segments
{% macro start(piece) -%}
CAST(floor(({{ piece }}) * size / {{ pieces | double }}) AS INTEGER)
{%- endmacro %}
-- Pass-Join: a text is cut in {{ pieces }} pieces, of which the edits leave one whole.
-- A probe tries each length that a neighbour can have, and each place that a piece can move to.
SELECT rid, g,
       concat_ws('|', {{ sql.as_text('size') }}, {{ sql.as_text('piece') }},
                 substr(v0, {{ start('piece') }} + shift + 1,
                        {{ start('piece + 1') }} - {{ start('piece') }})) AS token
FROM (
    SELECT rid, g, v0, length(v0) - longer AS size, piece, shift
    FROM ({{ rows }}) AS side
    CROSS JOIN (VALUES {{ tries | each }}) AS tries (piece, longer, shift)
) AS tried
WHERE size >= 0 AND {{ start('piece') }} + shift >= 0

-- name: lengths
-- For many edits, bands of length: neighbours lie in the same band or in adjacent ones.
SELECT rid, g, CAST(floor(length(v0) / {{ edits | double }}) AS BIGINT) + step AS token
FROM ({{ rows }}) AS side
CROSS JOIN (VALUES {{ steps | each('({})') }}) AS steps (step)
