{% if whole %}
-- Bands of length: neighbours lie in the same band or in adjacent ones.
SELECT rid, g, CAST(floor(length(v0) / {{ edits | double }}) AS BIGINT) + step AS token
FROM ({{ rows }}) AS side
CROSS JOIN (VALUES {{ '(-1), (0), (1)' if probing else '(0)' }}) AS steps (step)
{% else %}
{% set pieces = edits + 1 %}
{% set moves = range(-edits, edits + 1) if probing else [0] %}
{% macro start(piece) %}CAST(floor(({{ piece }}) * size / {{ pieces | double }}) AS INTEGER){% endmacro %}
-- A text is cut in {{ pieces }} pieces, of which {{ edits }} edits leave one whole. A probe tries each length
-- that a neighbour can have, and each place to which the edits can have moved that piece.
SELECT rid, g,
       concat_ws('|', {{ sql.as_text('size') }}, {{ sql.as_text('piece') }},
                 substr(v0, {{ start('piece') }} + shift + 1, {{ start('piece + 1') }} - {{ start('piece') }})) AS token
FROM (
    SELECT rid, g, v0, length(v0) - longer AS size, piece, shift
    FROM ({{ rows }}) AS side
    CROSS JOIN (VALUES
{% set comma = joiner(', ') %}
        {% for piece in range(pieces) %}{% for longer in moves %}{% for shift in moves if shift | abs + (longer - shift) | abs <= edits %}{{ comma() }}({{ piece }}, {{ longer }}, {{ shift }}){% endfor %}{% endfor %}{% endfor %}

    ) AS tries (piece, longer, shift)
) AS tried
WHERE size >= 0 AND {{ start('piece') }} + shift >= 0
{% endif %}
