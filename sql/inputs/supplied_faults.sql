-- How many pairs name no point, and the shortest distance.
SELECT count(*) - count(CASE WHEN one IS NOT NULL THEN other END), min(distance) FROM {{ pairs }}
