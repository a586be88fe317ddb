SELECT g, count(*)
FROM (SELECT DISTINCT g, {{ snapshot.measured | each }} FROM ({{ snapshot.usable_rows }}) AS usable) AS places
GROUP BY g
