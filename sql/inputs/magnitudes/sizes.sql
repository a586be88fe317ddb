-- For each column, the least that a group's largest value is.
SELECT {{ fields | each('min({})') }}
FROM (SELECT {{ fields | each('max(abs({})) AS {}') }} FROM {{ snapshot.table }} GROUP BY g) AS sizes
