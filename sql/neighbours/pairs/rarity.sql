-- How many sets hold each element.
SELECT element, count(*) AS holders
FROM (SELECT {{ sql.elements('v0') }} AS element FROM ({{ rows }}) AS side) AS listed
GROUP BY element
