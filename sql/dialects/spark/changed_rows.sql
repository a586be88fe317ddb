{% set names = columns | map('name') | each %}
-- A row that did not come back from the other table as it went in, if there is one.
SELECT 1
FROM (SELECT {{ names }} FROM {{ ours }} EXCEPT ALL SELECT {{ names }} FROM {{ theirs }})
LIMIT 1
