{% set columns = step.new | map('name') | each %}
INSERT INTO {{ step.table }} ({{ columns }})
SELECT {{ columns }} FROM {{ step.draft }}
