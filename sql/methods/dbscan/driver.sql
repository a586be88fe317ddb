-- How the answer of DBSCAN in the driver comes back to the rows.

-- name: assignment
-- Each point with its part and role.
SELECT *,
       CASE WHEN is_core THEN 'core' WHEN part IS NULL THEN 'noise' ELSE 'border' END AS role
FROM {{ sql.subquery(rows) }} AS found
