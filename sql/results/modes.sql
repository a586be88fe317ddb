-- Each cluster's commonest value of one column, or the first such.
SELECT cluster, {{ field }}
FROM (
    SELECT cluster, {{ field }},
           row_number() OVER (PARTITION BY cluster ORDER BY sum(w) DESC, {{ sql.sort_key(field, column) }}) AS place
    FROM {{ members }}
{% if not counts_gaps %}
    WHERE {{ field }} IS NOT NULL
{% endif %}
    GROUP BY cluster, {{ field }}
) AS tallied
WHERE place = 1
