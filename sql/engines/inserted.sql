{% set columns = step.new | map('name') | each %}
INSERT INTO {{ step.table }} ({{ columns }}){{ sql.overriding() }}
SELECT {{ columns }} FROM {{ step.draft }}
