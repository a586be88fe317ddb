-- In how many clusterings two patterns share a cluster, and that as a share of those that have both.
WITH counted AS (
    SELECT a.site AS one, b.site AS other, count(*) AS together
    FROM {{ patterns.votes }} AS a
    JOIN {{ patterns.votes }} AS b ON b.g = a.g AND b.run = a.run AND b.label = a.label AND a.site <= b.site
    GROUP BY a.site, b.site
{% if not has_gaps %}
    HAVING count(*) / {{ patterns.runs | double }} >= {{ threshold | double }}
{% endif %}
)
{% if has_gaps %}
SELECT *
FROM (
    SELECT one, other, together,
           together / {{ sql.as_double(patterns.snapshot.roles.attributes | each('CASE WHEN a.{} IS NULL OR b.{} IS NULL THEN 0 ELSE 1 END', ' + ')) }} AS share
    FROM counted
    JOIN {{ patterns.table }} AS a ON a.site = counted.one
    JOIN {{ patterns.table }} AS b ON b.site = counted.other
) AS shared
WHERE share >= {{ threshold | double }}
{% else %}
SELECT one, other, together, together / {{ patterns.runs | double }} AS share FROM counted
{% endif %}
