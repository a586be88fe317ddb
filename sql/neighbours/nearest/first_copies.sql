-- The first {{ copies }} rows at each place.
SELECT rid, g, w, {{ (snapshot.located + snapshot.chart | list) | each }}
FROM (
    SELECT *, row_number() OVER (PARTITION BY g, {{ snapshot.measured | each }} ORDER BY rid) AS copy
    FROM ({{ rows }}) AS side
) AS numbered
WHERE copy <= {{ copies }}
