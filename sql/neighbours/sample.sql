-- At most {{ count }} rows, chosen by a hash of rid that every engine computes alike.
SELECT *
FROM ({{ rows }}) AS population
ORDER BY (abs(rid % 2147483647) * 1327217885 + 12345) % 2147483647, rid
LIMIT {{ count }}
