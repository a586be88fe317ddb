{# A node's place in this round's order in the high bits, and the node itself in the low 31. #}
{% macro ranked(node) %}({{ node }} * {{ scale }} + {{ shift }}) % 2147483647 * 2147483648 + {{ node }}{% endmacro %}
-- For each node that has an edge, the first of itself and its neighbours.
WITH ends AS (
    SELECT one AS node, other AS neighbour FROM {{ edges }}
    UNION ALL
    SELECT other, one FROM {{ edges }}
)
SELECT node, least({{ ranked('node') }}, min({{ ranked('neighbour') }})) % 2147483648 AS hook
FROM ends
GROUP BY node
