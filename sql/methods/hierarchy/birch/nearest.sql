-- Each row's nearest centre of all, or the first such.
WITH costs AS {{ sql.inline() }}(
    SELECT p.rid, c.site, {{ snapshot.axes | summed('(p.{} - c.{}) * (p.{} - c.{})') }} AS cost
    FROM ({{ rows }}) AS p
    JOIN {{ centres }} AS c ON c.g = p.g
)
SELECT costs.rid, min(site) AS site
FROM costs
JOIN (SELECT rid, min(cost) AS cost FROM costs GROUP BY rid) AS lowest
  ON lowest.rid = costs.rid AND lowest.cost = costs.cost
GROUP BY costs.rid
