-- The most digits before and after the point in a NUMERIC column, and whether all of it is finite.
SELECT coalesce(max(length(CAST(trunc(abs(v)) AS TEXT))), 1),
       coalesce(max(scale(v)), 0),
       coalesce(bool_and(scale(v) IS NOT NULL), TRUE)
FROM (
    SELECT {{ column | name }} AS v
    FROM (
{{ rows }}
    ) AS given
) AS numbers
WHERE v IS NOT NULL
