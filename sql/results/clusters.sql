-- The table with a row for each cluster: its size, centre and spread, and what sets it apart.
{% from 'inputs/macros.sql' import total_weight %}

{# A number of a work table as the user knows it: a moment becomes a timestamp again. #}
{% macro in_own_units(value, field) -%}
{% if field.form == 'moment' %}
{{ sql.timestamp_at('%s * %s' % (value, field.microseconds | double)) }}
{%- else %}{{ value }}{% endif %}
{%- endmacro %}

{% macro comparable(value, field) -%}
{{ value if field.form == 'number' else sql.as_text(value) }}
{%- endmacro %}

-- name: members
-- The points that are in a cluster.
SELECT cluster, {{ columns | each }}
FROM {{ labelled }}
WHERE cluster >= 0

-- name: vectors_by_key
-- For the driver, which sorts rows by their group.
SELECT rid, {{ key }} AS g, w, v0 FROM {{ sql.subquery(rows) }} AS given

-- name: squares
-- Each point's squared distance from the centre of its cluster.
SELECT rid, cluster, w, distance * distance AS square
FROM (
    SELECT p.rid, p.cluster, p.w, {{ distance }} AS distance
    FROM {{ members }} AS p
    JOIN {{ centres }} AS c ON c.cluster = p.cluster
) AS measured

-- name: modes
-- Each cluster's commonest value of one column, or the first such, and its weight there.
SELECT cluster, {{ field }}, w
FROM (
    SELECT cluster, {{ field }}, {{ total_weight(snapshot) }} AS w,
           row_number() OVER (
               PARTITION BY cluster ORDER BY sum(w) DESC, {{ sql.sort_key(field, column) }}
           ) AS place
    FROM {{ members }}
{% if not counts_gaps %}
    WHERE {{ field }} IS NOT NULL
{% endif %}
    GROUP BY cluster, {{ field }}
) AS tallied
WHERE place = 1

-- name: mode_shares
-- Each cluster's commonest value in each column: its share there, and in the whole group.
{% for field, commonest in modes %}
SELECT t.cluster, {{ loop.index0 }} AS place,
       {{ 't.value' if field.form != 'number' else sql.as_text('NULL') }} AS as_text,
       {{ 't.value' if field.form == 'number' else sql.as_double('NULL') }} AS as_number,
       inside, overall
FROM (
    SELECT cluster, value, w / sum(w) OVER (PARTITION BY cluster) AS inside,
           sum(w) OVER (PARTITION BY g, value) / sum(w) OVER (PARTITION BY g) AS overall
    FROM (
        SELECT g, cluster, {{ comparable(field, field) }} AS value,
               {{ sql.as_double('sum(w)') }} AS w
        FROM {{ members }}
        GROUP BY g, cluster, {{ field }}
    ) AS tallied
) AS t
JOIN ({{ commonest }}) AS m
  ON m.cluster = t.cluster AND {{ sql.same('t.value', comparable('m.' ~ field, field)) }}
{{ 'UNION ALL' if not loop.last }}
{% endfor %}

-- name: contrasts
-- How many of its group's deviations each cluster's mean lies off.
SELECT c.cluster, {{ scaled | each }}
FROM {{ centres }} AS c
JOIN (SELECT DISTINCT cluster, g FROM {{ members }}) AS m ON m.cluster = c.cluster
JOIN {{ scales }} AS s ON s.g = m.g

-- name: clusters
-- A row for each cluster. Its groups are those of its first row.
SELECT CAST(n.cluster AS INTEGER) AS {{ names.cluster | name }}
{% for field in roles.groups %}
     , f.{{ field }} AS {{ field.column.name | name }}
{% endfor %}
     , n.size AS {{ names.size | name }}
{% if roles.weight %}
     , c.total_weight AS {{ names.weight | name }}
{% endif %}
{% for name, field in centre.items() %}
     , {{ in_own_units(homes[field] ~ '.' ~ field, field) }} AS {{ name | name }}
{% endfor %}
{% if spreads %}
     , sqrt(s.square) AS {{ names.spread | name }}
{% endif %}
{% for column in (details[1] if details else []) %}
     , d.{{ column }} AS {{ names[column] | name }}
{% endfor %}
{% if contrasts %}
     , coalesce(apart.words, '') AS {{ names.set_apart_by | name }}
{% endif %}
{% for name, field in shares.items() %}
     , least(coalesce(mode_{{ field }}.w, 0) / c.total_weight, 1) AS {{ names[name] | name }}
{% endfor %}
FROM {{ numbering }} AS n
{% if contrasts %}
LEFT JOIN {{ contrasts }} AS apart ON apart.cluster = n.cluster
{% endif %}
{% if given %}
JOIN ({{ given[0] }}) AS own ON own.part = n.part
{% endif %}
{% if details %}
JOIN ({{ details[0] }}) AS d ON d.part = n.part
{% endif %}
JOIN {{ centres }} AS c ON c.cluster = n.cluster
{% if spreads %}
JOIN {{ spreads }} AS s ON s.cluster = n.cluster
{% endif %}
{% for field, table in modes.items() %}
LEFT JOIN ({{ table }}) AS mode_{{ field }} ON mode_{{ field }}.cluster = n.cluster
{% endfor %}
{% if roles.groups %}
JOIN {{ members }} AS f ON f.rid = n.first_rid
{% endif %}

-- name: largest
-- The largest clusters, for a summary.
SELECT *
FROM ({{ clusters }}) AS clusters
ORDER BY {{ names.size | name }} DESC, {{ names.cluster | name }}
LIMIT {{ limit }}
