-- The lowest of these pairs between each two trees.
WITH edges AS (
    SELECT least(a.part, b.part) AS one_part, greatest(a.part, b.part) AS other_part,
           greatest(p.distance, a.core, b.core) AS height,
           {{ sql.as_double('least(p.one, p.other)') }} AS one,
           {{ sql.as_double('greatest(p.one, p.other)') }} AS other
    FROM (
{{ pairs }}
    ) AS p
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
