SELECT g, {{ snapshot.roles.groups | each('{}, ', '') }}count(*) AS n, min(rid) AS first, max(rid) AS last,
       {{ snapshot.roles.values | each('min({}) AS low_{}, max({}) AS high_{}') }}
FROM ({{ snapshot.usable_rows }}) AS usable
GROUP BY g{{ snapshot.roles.groups | each(', {}', '') }}
ORDER BY min(rid)
