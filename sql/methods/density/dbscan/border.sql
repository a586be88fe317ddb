{% from 'neighbours/eps_join.sql' import eps_join %}
-- Each point that is not core, with the part of its nearest core point, or NULL for noise.
-- Between core points equally near, the smaller id wins.
WITH accompanied AS (
    SELECT * FROM {{ noncore }} WHERE ways > 0
),
ranked AS (
    SELECT a.rid, b.cell,
           row_number() OVER (PARTITION BY a.rid ORDER BY {{ near.distance('a', 'b') }}, b.rid) AS place
    FROM {{ eps_join('accompanied', rim, near, near.blocks.steps, only='ways') }}
),
attached AS (
    SELECT r.rid, c.part
    FROM ranked AS r
    JOIN {{ cells }} AS c ON c.cell = r.cell
    WHERE r.place = 1
)
SELECT p.rid, a.part
FROM {{ noncore }} AS p
LEFT JOIN attached AS a ON a.rid = p.rid
