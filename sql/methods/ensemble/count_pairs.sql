SELECT sum(n * n / 2) FROM (SELECT {{ sql.as_double('count(*)') }} AS n FROM {{ votes }} GROUP BY g, run, label) AS sizes
