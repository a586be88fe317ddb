-- How many rows are usable, how many values each column has, and their ranges.
SELECT count(CASE WHEN {{ usable }} THEN 1 END),
       {{ counted | each('count({})') }},
       {{ ranged | each('min({}), max({})') }}
FROM {{ points }}
