SELECT g, {{ snapshot.roles.groups | each('{}, ', '') }}count(*) AS n, count(CASE WHEN is_noise THEN 1 END) AS noise,
       count(*) - count(label) AS skipped, coalesce(sum(CASE WHEN is_noise THEN {{ sql.as_double('w') }} END), 0) AS noise_weight
FROM {{ labelled }}
GROUP BY g{{ snapshot.roles.groups | each(', {}', '') }}
