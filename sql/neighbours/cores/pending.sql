-- The rows whose {{ k }} nearest weigh too little.
SELECT *
FROM ({{ rows }}) AS side
WHERE rid IN (SELECT one FROM {{ weighed }} WHERE place = {{ k }} AND NOT completes)
