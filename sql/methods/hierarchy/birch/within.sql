-- The nearest centre of each row that has one within the radius. Twelve digits of its squared
-- distance and its number share one integer, so that a plain min() finds it.
SELECT rid, min(CAST(floor(share * {{ (2 ** 40) | double }}) AS BIGINT) * {{ 2 ** 22 }} + site) % {{ 2 ** 22 }} AS site
FROM (
    SELECT p.rid, c.site, ({{ snapshot.axes | summed('(p.{} - c.{}) * (p.{} - c.{})') }}) / {{ (radius * radius) | double }} AS share
    FROM ({{ rows }}) AS p
    JOIN {{ blocks }} AS c
      ON c.g = p.g{% for axis, start in starts.items() %} AND c.block_{{ axis }} = {{ sql.floor('(p.%s - %s) / %s' % (axis, start | double, side | double)) }}{% endfor %}

) AS near
WHERE share <= 1
GROUP BY rid
