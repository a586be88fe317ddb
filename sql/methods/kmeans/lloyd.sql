-- Lloyd's step: rows go to their nearest centre `j`, and centres to the middle of their rows.
{% from 'inputs/macros.sql' import on_grain %}
{% from 'methods/kmeans/costs.sql' import as_distance, cost, to_each_centre %}

{# A subquery: the weight of each value `x` of this column in each cluster. #}
{% macro tallied(nearest, column) -%}
(SELECT g, j, {{ column }} AS x, sum(w) AS w FROM {{ nearest }} GROUP BY g, j, {{ column }})
{%- endmacro %}

-- name: nearest
-- Each row with its nearest centre, or the first such.
WITH chosen AS (
    SELECT rid, CAST({{ sql.element('min(%s)' % sql.list_of('cost, ' ~ sql.as_double('j')), 2) }}
                     AS BIGINT) AS j
    FROM (
    {{ to_each_centre(snapshot, space, centres) }}
    ) AS costs
    GROUP BY rid
)
{{ to_each_centre(snapshot, space, centres) }}
    JOIN chosen ON chosen.rid = p.rid AND chosen.j = c.j

-- name: nearest_of_few
-- Each row with its nearest centre, or the first such. The centres are written out.
SELECT *
{% for x, values in means.items() %}
     , {{ x }} - {{ sql.element(sql.list_of(values | map('double') | each), 'j + 1') }}
       AS offset_{{ x }}
{% endfor %}
FROM (
    SELECT rid, g, w, {{ space.columns | each }}, cost,
           CASE cost {{ numbers | each('WHEN cost_{} THEN {}', ' ') }} END AS j
    FROM (
        SELECT *, least(cost_0, {{ numbers | each('cost_{}') }}) AS cost
        FROM (
            SELECT rid, g, {{ on_grain(snapshot) }} AS w, {{ space.columns | each }}
{% for centre in centres %}
                 , {{ cost(space, centre) }} AS cost_{{ loop.index0 }}
{% endfor %}
            FROM ({{ snapshot.usable_rows }}) AS p{{ sql.once() }}
        ) AS costs
    ) AS least_costs{{ sql.once() }}
) AS nearest

-- name: sums
-- For each centre, its rows' weight, their cost, and their weighted offsets from it.
SELECT g, j, {{ sql.as_double('sum(w)') }} AS weight, sum(w * cost) AS cost
{% if space.form == 'vector' %}
     , place, sum(w * e) AS offsets
FROM (
    SELECT g, j, w, cost, {{ sql.placed_elements('offset_' ~ space.columns[0], 'e') }}
    FROM {{ sql.subquery(nearest) }} AS nearest
) AS listed
GROUP BY g, j, place
{% else %}
{% for x in space.terms %}
     , {% if x.has_mean %}sum(w * offset_{{ x.name }}){% else %}{{ 0 | double }}{% endif %}
       AS {{ x.name }}
{% endfor %}
FROM {{ sql.subquery(nearest) }} AS nearest
GROUP BY g, j
{% endif %}

-- name: middles
-- Each cluster's median, or its first commonest value, in each column that has no mean.
{% for x in space.terms if not x.has_mean %}
{% if x.has_median %}
SELECT g, j, {{ x.place }} AS place, {{ sql.as_text('NULL') }} AS as_text,
       (min(CASE WHEN 2 * reached >= total THEN x END)
        + min(CASE WHEN 2 * reached > total THEN x END)) / 2 AS as_number
FROM (
    SELECT *, sum(w) OVER (PARTITION BY g, j ORDER BY x) AS reached,
           sum(w) OVER (PARTITION BY g, j) AS total
    FROM {{ tallied(nearest, x.name) }} AS tallied
) AS running
GROUP BY g, j
{% else %}
SELECT g, j, {{ x.place }} AS place,
{% if x.kind == 'text' %}
       x AS as_text, {{ sql.as_double('NULL') }} AS as_number
{% else %}
       {{ sql.as_text('NULL') }} AS as_text, x AS as_number
{% endif %}
FROM (
    SELECT *, row_number() OVER (PARTITION BY g, j ORDER BY w DESC, {{ sql.sort_key('x', x) }})
              AS commonness
    FROM {{ tallied(nearest, x.name) }} AS tallied
) AS ranked
WHERE commonness = 1
{% endif %}
{{ 'UNION ALL' if not loop.last }}
{% endfor %}

-- name: farthest
-- Each group's row that costs most, or the first such. An empty cluster moves there.
SELECT g, {{ space.columns | each }}
FROM (
    SELECT *, row_number() OVER (PARTITION BY g ORDER BY cost DESC, rid) AS place
    FROM {{ sql.subquery(nearest) }} AS nearest
) AS ranked
WHERE place = 1

-- name: labels
-- Each row's part, and its distance from that centre.
SELECT rid, CAST(g AS BIGINT) * {{ k }} + j AS part, {{ as_distance(metric) }} AS distance
FROM {{ sql.subquery(nearest) }} AS nearest

-- name: assignment
-- The rows with their parts, and the method's own columns.
SELECT {{ snapshot.carried | each('p.{}') }}, l.part{{ own | each(', l.{}', '') }}
FROM ({{ snapshot.usable_rows }}) AS p
JOIN {{ labels }} AS l ON l.rid = p.rid

-- name: memberships
-- Each row's degree in each cluster, for fuzzy k-means and mixtures.
SELECT rid, part, degree
FROM {{ sql.subquery(degrees) }} AS degrees

-- name: distances
-- Each row's distance to each centre of its group.
SELECT rid, part, {{ as_distance(snapshot.metric) }} AS distance
FROM (
    {{ to_each_centre(snapshot, space, centres) }}
) AS costs
