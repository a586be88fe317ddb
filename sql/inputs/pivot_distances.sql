-- Each point's distance to one more pivot: the point that is farthest from those so far.
WITH usable AS {{ sql.inline() }}(
    SELECT * FROM {{ points }} WHERE {{ usable }}
),
pivot_row AS (
    SELECT * FROM usable
    WHERE rid = (
{% if earlier %}
        SELECT rid FROM {{ earlier }} ORDER BY least({{ axes | each }}, {{ axes[0] }}) DESC, rid LIMIT 1
{% else %}
        SELECT min(rid) FROM usable
{% endif %}
    )
)
SELECT p.rid, {{ axes | each('e.{}, ', '') }}{{ distance }} AS x{{ axes | length }}
FROM usable AS p
CROSS JOIN pivot_row
{% if earlier %}
JOIN {{ earlier }} AS e ON e.rid = p.rid
{% endif %}
