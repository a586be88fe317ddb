SELECT *
FROM ({{ clusters }}) AS clusters
ORDER BY {{ names.size | name }} DESC, {{ names.cluster | name }}
LIMIT {{ limit }}
