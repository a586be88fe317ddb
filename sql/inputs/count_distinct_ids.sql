-- How many different ids there are.
SELECT count(*)
FROM (SELECT DISTINCT rid FROM {{ points }}) AS ids
