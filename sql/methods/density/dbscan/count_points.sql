-- How many points these cells hold.
SELECT CAST(coalesce(sum(n), 0) AS BIGINT) FROM {{ cells }}
