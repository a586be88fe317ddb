SELECT DISTINCT {{ range(level) | each('d{}') }}
FROM {{ candidates }}
ORDER BY {{ range(level) | each('d{}') }}
LIMIT {{ limit }}
