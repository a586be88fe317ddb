-- How far each value ranges over the rows that are drawn.
SELECT {{ values | each('max({}) - min({})') }}
FROM {{ labelled }}
WHERE cluster IS NOT NULL
