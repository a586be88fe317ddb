-- What decides how an eps-join is blocked.

-- name: typical_block
-- How many rows share the typical row's block, estimated from a share of 1/{{ stride }}.
SELECT 1 + {{ stride }} * coalesce(sum({{ sql.as_double('n') }} * (n - 1)) / sum(n), 0)
FROM (
    SELECT count(*) AS n
    FROM ({{ rows }}) AS side
    WHERE ({{ sql.shuffle('rid') }} & {{ stride - 1 }}) = 0
    GROUP BY {{ near.blocks.key() }}
) AS blocks

-- name: least_gaps
-- For each axis, the least gap between two of its values. It is NULL where there is only one.
{% for axis in axes %}
SELECT {{ sql.text(axis) }} AS axis, min(gap) AS gap
FROM (
    SELECT {{ axis }} - lag({{ axis }}) OVER (ORDER BY {{ axis }}) AS gap
    FROM (SELECT DISTINCT {{ axis }} + 0 AS {{ axis }} FROM ({{ rows }}) AS side) AS different
) AS gaps
{{ 'UNION ALL' if not loop.last }}
{% endfor %}
