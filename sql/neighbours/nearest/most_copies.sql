-- The most rows that lie at one place.
SELECT coalesce(max(copies), 0)
FROM (
    SELECT count(*) AS copies FROM ({{ rows }}) AS side GROUP BY g, {{ snapshot.measured | each }}
) AS places
