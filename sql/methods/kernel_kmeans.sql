-- name: weighed
SELECT s.g, {{ sites.snapshot.axes | each('s.{}') }}, m.part, m.share, m.square
FROM {{ sites.table }} AS s
JOIN {{ model }} AS m ON m.site = s.rid

-- name: labels
SELECT p.rid, m.part, m.distance
FROM (
{{ members }}
) AS p
JOIN {{ model }} AS m ON m.site = p.site

-- name: nearest
{% macro total(pattern) %}({{ snapshot.axes | summed(pattern) }}){% endmacro %}
{% macro similarity(other) -%}
{% if kernel.name == 'gaussian' %}exp(greatest({{ total('(p.{} - %s.{}) * (p.{} - %s.{})' % (other, other)) }} * {{ (-0.5 / kernel.width ** 2) | double }}, -300))
{%- elif kernel.name == 'polynomial' %}power(1 + {{ total('p.{} * %s.{}' % other) }}, {{ kernel.degree }})
{%- else %}{{ total('p.{} * %s.{}' % other) }}{% endif %}
{%- endmacro %}
-- Each row's nearest centre among the features. A centre is a mean of the clustered rows there.
SELECT rid, part, sqrt(greatest(square, 0)) AS distance
FROM (
    SELECT *, row_number() OVER (PARTITION BY rid ORDER BY square, part) AS place
    FROM (
        SELECT p.rid, s.part, min({{ similarity('p') }}) - 2 * sum(s.share * {{ similarity('s') }}) + min(s.square) AS square
        FROM ({{ snapshot.usable_rows }}) AS p
        JOIN ({{ sites }}) AS s ON s.g = p.g
        GROUP BY p.rid, s.part
    ) AS squares
) AS ranked
WHERE place = 1
