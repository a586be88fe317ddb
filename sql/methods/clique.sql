-- CLIQUE: dense units, level by level as in Apriori, and the rows in their clusters.
{% from 'inputs/macros.sql' import total_weight %}
{% from 'methods/grids.sql' import cell, in_cells %}

{# A unit as one number: its subspace's place in the scan, and its cells. #}
{% macro key(place, dims, strides) -%}
{{ place }}{% for dim in dims %} + CAST(c{{ dim }} AS BIGINT) * {{ strides[loop.index0] }}
{%- endfor %}
{%- endmacro %}

{% macro keys(subspaces, strides) %}
{% for dims in subspaces %}
            {{ key(loop.index0, dims, strides) }}{{ ',' if not loop.last }}
{% endfor %}
{% endmacro %}

{# A query with each row once for each subspace, and the key of its unit there. #}
{% macro in_units(search, subspaces, carried) -%}
{% if search.scans_each_subspace %}
{% for dims in subspaces %}
SELECT g, {{ carried }}, {{ key(loop.index0, dims, search.strides) }} AS unit
        FROM {{ search.cells }}{{ ' UNION ALL' if not loop.last }}
{% endfor %}
{% else %}
SELECT g, {{ carried }}, {{ sql.elements(sql.list_of(keys(subspaces, search.strides))) }} AS unit
        FROM {{ search.cells }}
{%- endif %}
{%- endmacro %}

-- name: cells
-- Each row's interval in each column.
SELECT rid, g, w, {{ axes | each('CAST(c{} AS SMALLINT) AS c{}') }}
FROM (
    {{ in_cells(snapshot, frames, intervals) }}
) AS placed

-- name: intervals
-- The populated intervals of each column.
SELECT *
FROM (
{% for value in frames.values %}
    SELECT CAST(g AS BIGINT) AS g, CAST({{ loop.index0 }} AS BIGINT) AS dim, cell,
           count(*) AS n, {{ total_weight(snapshot) }} AS weight,
           min({{ value }}) AS lowest, max({{ value }}) AS highest, min(rid) AS first_rid
    FROM (
        SELECT p.g, p.rid, p.w, p.{{ value }}, {{ cell(frames, value, intervals) }} AS cell
        FROM ({{ snapshot.usable_rows }}) AS p
{% if frames.table %}
        JOIN {{ frames.table }} AS f ON f.g = p.g
{% endif %}
    ) AS placed
    GROUP BY g, cell
{{ '    UNION ALL' if not loop.last }}
{% endfor %}
) AS intervals
ORDER BY g, dim, cell

-- name: candidates
-- Units of {{ level }} dimensions whose projections are all dense.
-- Two dense units that differ only in their last dimension propose one.
WITH joined AS (
    SELECT a.*, b.d{{ last }} AS d{{ last + 1 }}, b.c{{ last }} AS c{{ last + 1 }}
    FROM {{ dense }} AS a
    JOIN {{ dense }} AS b
      ON b.g = a.g{{ range(last) | each(' AND b.d{} = a.d{} AND b.c{} = a.c{}', '') }}
     AND b.d{{ last }} > a.d{{ last }}
)
SELECT j.*
FROM joined AS j
{% for dropped in range(last) %}
JOIN {{ dense }} AS without_{{ dropped }}
  ON without_{{ dropped }}.g = j.g
{% for kept in range(level) if kept != dropped %}
 AND without_{{ dropped }}.d{{ loop.index0 }} = j.d{{ kept }}
 AND without_{{ dropped }}.c{{ loop.index0 }} = j.c{{ kept }}
{% endfor %}
{% endfor %}

-- name: subspaces
-- The subspaces that have candidates.
SELECT DISTINCT {{ range(level) | each('d{}') }}
FROM {{ candidates }}
ORDER BY {{ range(level) | each('d{}') }}
LIMIT {{ limit }}

-- name: dense
-- The candidates in these subspaces that are dense.
WITH candidates AS (
    SELECT c.*, {{ key('s.place', dims, search.strides) }} AS unit
    FROM {{ candidates }} AS c
    JOIN (VALUES
{% for subspace in subspaces %}
        ({{ loop.index0 }}, {{ subspace | each }}){{ ',' if not loop.last }}
{% endfor %}
    ) AS s (place, {{ dims | each('d{}') }})
      ON {{ dims | each('s.d{} = c.d{}', ' AND ') }}
),
counted AS (
    SELECT u.g, u.unit, count(*) AS n, {{ total_weight(snapshot) }} AS weight
    FROM (
        {{ in_units(search, subspaces, 'w') }}
    ) AS u
{% if level > 2 %}
    JOIN candidates AS c ON c.g = u.g AND c.unit = u.unit
{% endif %}
    GROUP BY u.g, u.unit
    HAVING {{ total_weight(snapshot) }} > {{ least_weight | double }}
)
SELECT c.g, u.n, u.weight, {{ dims | each('c.d{}') }}, {{ dims | each('c.c{}') }}
FROM counted AS u
JOIN candidates AS c ON c.g = u.g AND c.unit = u.unit
JOIN {{ totals }} AS t ON t.g = u.g
WHERE u.weight / t.total > {{ density | double }}

-- name: means
-- For the rules: the means that stand in for missing values.
SELECT * FROM {{ means }}

-- name: members
-- Each row with each cluster that holds it.
{% for subspaces in scans %}
SELECT p.rid, u.part
FROM (
    {{ in_units(search, subspaces, 'rid') }}
) AS p
JOIN {{ units }} AS u ON u.scan = {{ loop.index0 }} AND u.g = p.g AND u.unit = p.unit
{{ 'UNION ALL' if not loop.last }}
{% else %}
SELECT unit AS rid, part FROM {{ units }}
{% endfor %}

-- name: labels
-- Parts are numbered from the most dimensions down, and then from the heaviest.
SELECT rid, min(part) AS part
FROM {{ sql.subquery(members) }} AS members
GROUP BY rid

-- name: assignment
-- Each row with its part, or NULL.
SELECT {{ snapshot.carried | each('p.{}') }}, l.part
FROM ({{ snapshot.usable_rows }}) AS p
LEFT JOIN {{ parts }} AS l ON l.rid = p.rid
