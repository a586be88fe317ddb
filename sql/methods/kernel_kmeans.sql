-- Kernel k-means. `model` has what the driver found for each site.

{# The kernel of the rows `p` and `other`. #}
{% macro similarity(kernel, axes, other) -%}
{% if kernel.name == 'gaussian' %}
exp(greatest(({{ axes | summed('(p.{} - %s.{}) * (p.{} - %s.{})' % (other, other)) }})
             * {{ kernel.decay | double }}, -300))
{%- elif kernel.name == 'polynomial' %}
power(1 + ({{ axes | summed('p.{} * %s.{}' % other) }}), {{ kernel.degree }})
{%- else %}
({{ axes | summed('p.{} * %s.{}' % other) }})
{%- endif %}
{%- endmacro %}

-- name: weighed
-- Each site with its share in its centre, and that centre's square.
SELECT s.g, {{ sites.snapshot.axes | each('s.{}') }}, m.part, m.share, m.square
FROM {{ sites.table }} AS s
JOIN {{ model }} AS m ON m.site = s.rid

-- name: labels
-- Each row with its site's part and distance.
SELECT p.rid, m.part, m.distance
FROM {{ sql.subquery(members) }} AS p
JOIN {{ model }} AS m ON m.site = p.site

-- name: nearest
-- Each row's nearest centre among the features. A centre is a mean of the clustered rows there.
SELECT rid, part, sqrt(greatest(square, 0)) AS distance
FROM (
    SELECT *, row_number() OVER (PARTITION BY rid ORDER BY square, part) AS place
    FROM (
        SELECT p.rid, s.part,
               min({{ similarity(kernel, snapshot.axes, 'p') }})
               - 2 * sum(s.share * {{ similarity(kernel, snapshot.axes, 's') }})
               + min(s.square) AS square
        FROM ({{ snapshot.usable_rows }}) AS p
        JOIN ({{ sites }}) AS s ON s.g = p.g
        GROUP BY p.rid, s.part
    ) AS squares
) AS ranked
WHERE place = 1
