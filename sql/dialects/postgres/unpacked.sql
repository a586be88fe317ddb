{# A long array is kept apart from its row. Appending to it reads it once, not for each element. #}
(SELECT {{ columns | each }}, l || CAST(0 AS FLOAT8) AS l FROM {{ components }} OFFSET 0)
