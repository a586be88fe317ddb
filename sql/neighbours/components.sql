-- Connected components by randomised contraction. A round runs hooks, merged and contracted.

-- name: singletons
-- Each node as a part of its own.
SELECT node, node AS part FROM {{ nodes }}

-- name: hooks
{# A node's place in this round's order in the high bits, and the node itself in the low 31. #}
{% macro ranked(node) -%}
({{ node }} * {{ scale }} + {{ shift }}) % 2147483647 * 2147483648 + {{ node }}
{%- endmacro %}
-- For each node that has an edge, the first of itself and its neighbours.
WITH ends AS (
    SELECT one AS node, other AS neighbour FROM {{ edges }}
    UNION ALL
    SELECT other, one FROM {{ edges }}
)
SELECT node, least({{ ranked('node') }}, min({{ ranked('neighbour') }})) % 2147483648 AS hook
FROM ends
GROUP BY node

-- name: merged
-- Each node's part: where three hooks in a row lead. Few chains are longer.
SELECT a.node, c.hook AS part
FROM {{ hooks }} AS a
JOIN {{ hooks }} AS b ON b.node = a.hook
JOIN {{ hooks }} AS c ON c.node = b.hook

-- name: contracted
-- The edges that still run between different parts, each once.
SELECT DISTINCT least(a.part, b.part) AS one, greatest(a.part, b.part) AS other
FROM {{ edges }} AS e
JOIN {{ renamed }} AS a ON a.node = e.one
JOIN {{ renamed }} AS b ON b.node = e.other
WHERE a.part <> b.part

-- name: composed
-- Two renamings as one. A part that the second does not know was already complete.
SELECT a.node, coalesce(b.part, a.part) AS part
FROM {{ first }} AS a
LEFT JOIN {{ then }} AS b ON b.node = a.part
