-- The spanning forest by Kruskal's rule. `state` has each site's `part` and `core` distance.

{# A distance without its last bits, as compiled code has it. #}
{% macro rounded(distance, splitter) -%}
{% set split = '%s * %s' % (distance, splitter | double) %}
{{ distance if splitter == 1 else '%s - (%s - %s)' % (split, split, distance) }}
{%- endmacro %}

-- name: lowest
-- The lowest of these pairs between each two trees.
WITH edges AS (
    SELECT least(a.part, b.part) AS one_part, greatest(a.part, b.part) AS other_part,
           greatest({{ rounded('p.distance', splitter) }}, a.core, b.core) AS height,
           {{ sql.as_double('least(p.one, p.other)') }} AS one,
           {{ sql.as_double('greatest(p.one, p.other)') }} AS other
    FROM {{ sql.subquery(pairs) }} AS p
    JOIN {{ state }} AS a ON a.rid = p.one
    JOIN {{ state }} AS b ON b.rid = p.other
    WHERE a.part <> b.part AND p.distance IS NOT NULL
),
lowest AS (
    SELECT min({{ sql.list_of('height, one, other') }}) AS edge
    FROM edges
    WHERE height <= {{ radius | double }}
    GROUP BY one_part, other_part
)
SELECT {{ sql.element('edge', 1) }} AS height,
       CAST({{ sql.element('edge', 2) }} AS BIGINT) AS one,
       CAST({{ sql.element('edge', 3) }} AS BIGINT) AS other
FROM lowest

-- name: side
-- The sites that are core at this radius, or those of them outside the largest tree.
SELECT s.*
FROM {{ sites }} AS s
JOIN {{ state }} AS t ON t.rid = s.rid
WHERE t.core <= {{ radius | double }}{{ ' AND t.outside' if outside }}
