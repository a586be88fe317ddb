-- Sums of squares, for the SSE, Calinski-Harabasz and Davies-Bouldin.

-- name: squares
-- Each cluster's centre, and its rows' squared and plain distances from that.
SELECT {{ axes | each('centre.{}, ', '') }}sums.squares, sums.distances
FROM (
    SELECT c, sum(w * square) AS squares, sum(w * sqrt(square)) AS distances
    FROM (
{% if axes %}
        SELECT p.c, p.w, {{ axes | summed('(p.{} - m.{}) * (p.{} - m.{})') }} AS square
{% else %}
        SELECT p.c, p.w,
               power({{ sql.vector_distance('p.' ~ members.snapshot.measured[0], 'm.mean') }}, 2)
               AS square
{% endif %}
        FROM ({{ members.rows }}) AS p
        JOIN {{ centres }} AS m ON m.c = p.c
    ) AS measured
    GROUP BY c
) AS sums
JOIN {{ centres }} AS centre ON centre.c = sums.c
ORDER BY sums.c
