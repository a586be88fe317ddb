-- One dot for each cluster in each bin of the picture.
WITH dots AS {{ sql.inline() }}(
    SELECT g, cluster, {{ sql.as_double(view.x) }} AS x, {{ sql.as_double(view.y) }} AS y
    FROM {{ labelled }}
    WHERE cluster IS NOT NULL AND {{ view.x }} IS NOT NULL AND {{ view.y }} IS NOT NULL{{ ' AND g IN (%s)' % (groups | each) if groups }}
),
frames AS (
    SELECT g, {{ ['x', 'y'] | each('min({}) AS lo_{}, nullif(max({}) - min({}), 0) AS width_{}') }}
    FROM dots
    GROUP BY g
)
SELECT dots.g, cluster, min(x) AS x, min(y) AS y
FROM dots
JOIN frames ON frames.g = dots.g
GROUP BY dots.g, cluster, {{ ['x', 'y'] | each('floor(({} - lo_{}) / width_{} * %d)' % bins) }}
ORDER BY 1, 2, 3, 4
